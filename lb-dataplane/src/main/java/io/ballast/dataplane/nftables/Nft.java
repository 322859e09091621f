package io.ballast.dataplane.nftables;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Runs the {@code nft} program, with its input on a pipe. Its calls block. */
final class Nft {
    private static final long TIMEOUT_SECONDS = 60;
    private static final int MAX_MESSAGE_BYTES = 4096;
    private static final JsonFactory JSON = new JsonFactory();

    private interface Input {
        void writeTo(OutputStream out) throws IOException;
    }

    private Nft() {}

    static void apply(Transaction transaction) throws IOException {
        run(json(transaction), "--json");
    }

    /** Has the kernel validate a transaction, and changes nothing. */
    static void check(Transaction transaction) throws IOException {
        run(json(transaction), "--json", "--check");
    }

    /**
     * Adds the table, and these maps if it lacks them. Their key is a bare integer, which nft 1.0 cannot declare in JSON.
     * A service's name has only letters, digits, '.', '_' and '-', and so stays part of one word.
     */
    static void declare(String table, Map<String, SlotMap> maps) throws IOException {
        StringBuilder text = new StringBuilder("add table inet " + table + "\n");
        maps.forEach((name, map) -> text.append("add map inet " + table + " " + name + " { typeof numgen inc mod 2 : "
                + map.family().header() + " daddr . " + map.protocol() + " dport; size " + map.slots() + "; }\n"));
        run(out -> out.write(text.toString().getBytes(StandardCharsets.UTF_8)));
    }

    private static void run(Input input, String... options) throws IOException {
        List<String> command = new ArrayList<>(List.of(locate()));
        command.addAll(List.of(options));
        command.addAll(List.of("--file", "-"));
        Process nft = new ProcessBuilder(command).redirectErrorStream(true).start();
        CompletableFuture<Process> exit =
                nft.onExit().orTimeout(TIMEOUT_SECONDS, TimeUnit.SECONDS).exceptionally(late -> nft.destroyForcibly());
        IOException writeFailure = null;
        try (OutputStream in = nft.getOutputStream()) {
            input.writeTo(in);
        } catch (IOException e) {
            writeFailure = e; // It has ended early, and its output explains why.
        }
        String output;
        try (InputStream out = nft.getInputStream()) {
            output = new String(out.readNBytes(MAX_MESSAGE_BYTES), StandardCharsets.UTF_8);
        }
        int code = exit.thenCompose(Process::onExit).join().exitValue();
        if (code != 0 || writeFailure != null) {
            throw new IOException(
                    "nft failed: "
                            + output.lines()
                                    .findFirst()
                                    .orElse("exit code " + code)
                                    .replaceFirst("^.*?Error: ", ""),
                    writeFailure);
        }
    }

    private static String locate() throws IOException {
        return Stream.concat(
                        Pattern.compile(":").splitAsStream(System.getenv().getOrDefault("PATH", "")),
                        Stream.of("/usr/sbin", "/sbin"))
                .map(directory -> Path.of(directory, "nft"))
                .filter(file -> file.isAbsolute() && Files.isExecutable(file))
                .findFirst()
                .orElseThrow(() -> new IOException(
                        "the program nft is missing; install the package nftables, or choose forwarding: proxy"))
                .toString();
    }

    private static Input json(Transaction transaction) {
        return out -> {
            try (JsonGenerator json = JSON.createGenerator(out)) {
                write(json, Map.of("nftables", transaction.commands()));
            }
        };
    }

    private static void write(JsonGenerator json, @Nullable Object value) throws IOException {
        if (value instanceof Map<?, ?> map) {
            json.writeStartObject();
            for (Map.Entry<?, ?> entry : map.entrySet()) {
                json.writeFieldName(entry.getKey().toString());
                write(json, entry.getValue());
            }
            json.writeEndObject();
        } else if (value instanceof Iterable<?> items) {
            json.writeStartArray();
            for (Object item : items) {
                write(json, item);
            }
            json.writeEndArray();
        } else {
            json.writeObject(value);
        }
    }
}
