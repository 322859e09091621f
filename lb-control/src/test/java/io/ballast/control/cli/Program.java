package io.ballast.control.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A process whose output goes to files. */
final class Program implements AutoCloseable {
    static final Path JAR = Path.of("target/ballast.jar").toAbsolutePath();

    private final Process process;
    private final Path out;
    private final Path err;

    Program(ProcessBuilder builder, Path directory) throws IOException {
        out = Files.createTempFile(directory, "program", ".out");
        err = Files.createTempFile(directory, "program", ".err");
        // The JVM announces these on stderr.
        builder.environment().keySet().removeAll(List.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
        process = builder.directory(directory.toFile())
                .redirectOutput(out.toFile())
                .redirectError(err.toFile())
                .start();
    }

    static ProcessBuilder jar(List<String> jvmOptions, String... arguments) {
        List<String> command = new ArrayList<>(List.of(System.getProperty("java.home") + "/bin/java"));
        command.addAll(jvmOptions);
        command.addAll(List.of("-jar", JAR.toString()));
        command.addAll(List.of(arguments));
        return new ProcessBuilder(command);
    }

    static Outcome run(ProcessBuilder builder, Path directory) throws Exception {
        try (Program program = new Program(builder, directory)) {
            return program.finish();
        }
    }

    Process process() {
        return process;
    }

    String errSoFar() throws IOException {
        return Files.readString(err);
    }

    String outSoFar() throws IOException {
        return Files.readString(out);
    }

    Outcome finish() throws Exception {
        assertThat(process.waitFor(60, TimeUnit.SECONDS)).as("the process ends").isTrue();
        return new Outcome(process.exitValue(), outSoFar(), Files.readString(err));
    }

    @Override
    public void close() throws InterruptedException {
        process.destroyForcibly().waitFor();
    }
}
