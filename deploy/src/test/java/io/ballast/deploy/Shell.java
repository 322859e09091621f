package io.ballast.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Runs programs in one directory. Their stdout and stderr are read as one. */
record Shell(Path directory, List<String> prefix) {
    private static final long PATIENCE_MINUTES = 5;

    record Outcome(int exitCode, String output) {}

    Shell(Path directory) {
        this(directory, List.of());
    }

    /** Needs root. The programs get a bare environment, with the given NAME=VALUE settings. */
    Shell as(String user, String group, List<String> environment) {
        List<String> words = new ArrayList<>(
                List.of("setpriv", "--reuid", user, "--regid", group, "--clear-groups", "--no-new-privs"));
        words.addAll(List.of("env", "-i", "PATH=/usr/bin:/bin", "JAVA_HOME=" + System.getProperty("java.home")));
        words.addAll(environment);
        return new Shell(directory, words);
    }

    /** Returns the output of a command that must succeed. */
    String run(Object... command) throws IOException, InterruptedException {
        Outcome outcome = attempt(command);
        assertThat(outcome.exitCode())
                .as("%s: %s", List.of(command), outcome.output())
                .isZero();
        return outcome.output();
    }

    Outcome attempt(Object... command) throws IOException, InterruptedException {
        Path log = Files.createTempFile(directory, "output", ".log");
        Process process = start(log, command);
        if (!process.waitFor(PATIENCE_MINUTES, TimeUnit.MINUTES)) {
            process.descendants().forEach(ProcessHandle::destroyForcibly);
            process.destroyForcibly();
            throw new AssertionError(List.of(command) + " did not end: " + Files.readString(log));
        }
        return new Outcome(process.exitValue(), Files.readString(log));
    }

    Process start(Path log, Object... command) throws IOException {
        Process process = new ProcessBuilder(
                        Stream.concat(prefix.stream(), Stream.of(command).map(String::valueOf))
                                .toList())
                .directory(directory.toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        process.getOutputStream().close();
        return process;
    }
}
