package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import java.io.File;
import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A third-party program that a test runs on loopback or in a namespace. One that is not installed fails the test. */
final class Program implements AutoCloseable {
    private final Process process;
    private final Path output;

    private Program(Process process, Path output) {
        this.process = process;
        this.output = output;
    }

    static Program start(Lab lab, String... command) throws IOException {
        return start(lab, "", command);
    }

    /** Starts one whose input stays open, for {@link #send}. */
    static Program interactive(Lab lab, List<String> command) throws IOException {
        return start(lab, Redirect.PIPE, command);
    }

    /** Runs it to its end with the given input, requires success, and returns all that it printed. */
    static String run(Lab lab, String input, List<String> command) throws Exception {
        return start(lab, input, command.toArray(String[]::new)).finish();
    }

    /** Like {@link #run}, but requires failure. */
    static String runFailing(Lab lab, String input, List<String> command) throws Exception {
        Program program = start(lab, input, command.toArray(String[]::new));
        String printed = program.awaitExit();
        assertThat(program.process.exitValue()).as(printed).isNotZero();
        return printed;
    }

    static Program haproxy(Lab lab, int port, String configuration) throws IOException {
        Path file = Files.writeString(lab.newDirectory().resolve("haproxy.cfg"), configuration);
        return start(lab, "haproxy", "-db", "-f", file.toString()).listeningOn(port);
    }

    /** An nginx with these directives in its {@code http} block. It writes nothing outside the test's directories. */
    static Program nginxHttp(Lab lab, int port, String directives) throws IOException {
        Path directory = lab.newDirectory();
        String temporary = Stream.of("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
                .map(kind -> kind + "_temp_path " + directory + ";")
                .collect(Collectors.joining());
        return nginx(lab, port, "user root; http { " + temporary + directives + "}");
    }

    /** An nginx in one process, so that killing it leaves no worker behind. */
    static Program nginx(Lab lab, int port, String configuration, String... wrapper) throws IOException {
        Path directory = lab.newDirectory();
        Path file = Files.writeString(directory.resolve("nginx.conf"), """
                load_module /usr/lib/nginx/modules/ngx_stream_module.so;
                daemon off; master_process off; pid nginx.pid; error_log stderr;
                events {}
                """ + configuration);
        Stream<String> nginx =
                Stream.of(locate("nginx"), "-e", "stderr", "-p", directory.toString(), "-c", file.toString());
        return start(lab, Stream.concat(Stream.of(wrapper), nginx).toArray(String[]::new))
                .listeningOn(port);
    }

    private static Program start(Lab lab, String input, String[] command) throws IOException {
        Path file = Files.writeString(lab.newDirectory().resolve("input"), input);
        return start(lab, Redirect.from(file.toFile()), List.of(command));
    }

    private static Program start(Lab lab, Redirect input, List<String> command) throws IOException {
        Path directory = lab.newDirectory();
        Path output = directory.resolve("output");
        List<String> words = new ArrayList<>(command);
        words.set(0, locate(command.get(0)));
        Process process = new ProcessBuilder(words)
                .directory(directory.toFile())
                .redirectInput(input)
                .redirectErrorStream(true)
                .redirectOutput(output.toFile())
                .start();
        return lab.closeLater(new Program(process, output));
    }

    private static String locate(String name) {
        return Stream.of((System.getenv("PATH") + File.pathSeparator + "/usr/sbin").split(File.pathSeparator))
                .map(directory -> Path.of(directory).resolve(name))
                .filter(Files::isExecutable)
                .findFirst()
                .orElseThrow(() -> new AssertionError(name + " is not installed; .ci/run lists the packages"))
                .toString();
    }

    /** Reads the kernel's table, so that waiting costs the program no connection. */
    Program listeningOn(int port) throws IOException {
        String listener = ":%04X 00000000:0000 0A".formatted(port);
        Path sockets = Path.of("/proc/" + process.pid() + "/net/tcp");
        Ballast.eventually()
                .ignoreExceptionsInstanceOf(IOException.class)
                .until(() -> !process.isAlive() || Files.readString(sockets).contains(listener));
        assertThat(process.isAlive()).as(Files.readString(output)).isTrue();
        return this;
    }

    Program send(String input) throws IOException {
        process.getOutputStream().write(input.getBytes(StandardCharsets.UTF_8));
        process.getOutputStream().flush();
        return this;
    }

    void signal(String name) throws Exception {
        assertThat(new ProcessBuilder("kill", "-" + name, Long.toString(process.pid()))
                        .start()
                        .waitFor())
                .isZero();
    }

    void awaitOutput(String expected) {
        Ballast.eventually().untilAsserted(() -> assertThat(output).content().contains(expected));
    }

    String finish() throws Exception {
        String printed = awaitExit();
        assertThat(process.exitValue()).as(printed).isZero();
        return printed;
    }

    /** Sends SIGTERM, and waits for it to end. */
    void terminate() throws Exception {
        process.destroy();
        awaitExit();
    }

    private String awaitExit() throws Exception {
        assertThat(process.waitFor(90, TimeUnit.SECONDS)).as("it ends").isTrue();
        return Files.readString(output);
    }

    @Override
    public void close() throws InterruptedException {
        List<ProcessHandle> children = process.descendants().toList();
        process.destroyForcibly().waitFor();
        children.forEach(ProcessHandle::destroyForcibly);
    }
}
