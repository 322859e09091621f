package io.ballast.bench.rig;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds and runs other programs. */
public final class Programs {
    public static final Path ROOT = Path.of(System.getProperty("ballast.root", "."));

    private Programs() {}

    /** Also looks in /usr/sbin, which only root has on its path. */
    public static String find(String name) throws IOException {
        return Pattern.compile(":")
                .splitAsStream(System.getenv("PATH") + ":/usr/sbin")
                .map(directory -> Path.of(directory, name))
                .filter(Files::isExecutable)
                .findFirst()
                .orElseThrow(() -> new IOException("found no " + name + "; install the packages that .ci/run lists"))
                .toString();
    }

    /** A program of the JDK that the launcher picks. */
    public static String ofJdk(String name) throws IOException {
        String home = System.getenv("JAVA_HOME");
        return home == null || home.isEmpty()
                ? find(name)
                : Path.of(home, "bin", name).toString();
    }

    public static List<String> command(Object... words) {
        return Stream.of(words).map(String::valueOf).toList();
    }

    public static String output(Object... words) throws IOException, InterruptedException {
        return output(command(words), 0);
    }

    /** Both output streams of a command, which must succeed. */
    public static String output(List<String> command, double expectedSeconds) throws IOException, InterruptedException {
        try (ChildProcess child = new ChildProcess(ChildProcess.newDirectory(), command)) {
            return child.awaitOutput(String.join(" ", command), expectedSeconds);
        }
    }

    /** Starts a server, and returns once it listens. */
    public static ChildProcess serve(Path directory, List<String> command, int port) throws IOException {
        ChildProcess child = new ChildProcess(directory, command);
        child.awaitReady(() -> Ports.isListening(child.pid(), port));
        return child;
    }
}
