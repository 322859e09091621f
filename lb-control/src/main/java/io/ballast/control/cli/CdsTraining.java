package io.ballast.control.cli;

import io.ballast.control.api.BackendEntry;
import io.ballast.control.api.BackendState;
import io.ballast.control.api.BackendStatus;
import io.ballast.control.api.Health;
import io.ballast.control.api.HealthChange;
import io.ballast.control.api.Json;
import io.ballast.control.api.ServiceStatus;
import io.ballast.control.api.StateDirectory;
import io.ballast.control.api.Status;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * Runs the common client commands against a stand-in for the balancer, and prints nothing. The launcher records the
 * classes that this loads, and archives them so that real commands start quickly.
 */
public final class CdsTraining {
    private static final String ADDRESS = "127.0.0.1:1";

    private CdsTraining() {}

    public static void main(String[] arguments) throws IOException {
        BackendStatus backend = new BackendStatus(
                ADDRESS,
                "a",
                null,
                Optional.empty(),
                1,
                false,
                Optional.of(0),
                Health.UP,
                null,
                new HealthChange(1, "ok"),
                BackendState.ENABLED,
                null,
                null,
                1,
                1,
                0.1,
                0.2);
        ServiceStatus service = new ServiceStatus(
                "app",
                List.of(ADDRESS),
                List.of(),
                "proxy",
                "tcp",
                Optional.empty(),
                "maglev",
                "five-tuple",
                1,
                1,
                Optional.of(0),
                1,
                List.of(),
                List.of(backend));
        Status status = new Status(
                "1", 1, 1, "nio", 1, ADDRESS, true, false, null, null, null, List.of(), List.of(), List.of(service));
        rehearse(status, "status");
        rehearse(status, "status", "--json");
        rehearse(
                List.of(new BackendEntry(
                        "app", ADDRESS, "a", null, 1, Optional.of(0), Health.UP, BackendState.ENABLED, null, 1, 1)),
                "backend",
                "list");
    }

    private static void rehearse(Object reply, String... command) throws IOException {
        Path directory = Files.createTempDirectory("ballast");
        Path socket = StateDirectory.of(directory).controlSocket();
        try (ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            server.bind(UnixDomainSocketAddress.of(socket));
            new Thread(() -> answer(server, reply)).start();
            List<String> words = new ArrayList<>(List.of(command));
            words.addAll(List.of("--state-dir", directory.toString()));
            if (new Cli(new Terminal(OutputStream.nullOutputStream(), System.err)).execute(words) != 0) {
                throw new IOException("the rehearsal of " + words + " failed");
            }
        } finally {
            Files.deleteIfExists(socket);
            Files.delete(directory);
        }
    }

    private static void answer(ServerSocketChannel server, Object reply) {
        try (SocketChannel client = server.accept()) {
            client.read(ByteBuffer.allocate(4096));
            Channels.newOutputStream(client)
                    .write(("HTTP/1.1 200 OK\r\n\r\n" + Json.write(reply)).getBytes(StandardCharsets.UTF_8));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
