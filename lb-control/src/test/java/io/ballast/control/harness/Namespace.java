package io.ballast.control.harness;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.NativeLibrary;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/** A network namespace of the test's own, with no way out. Making one needs root. */
public final class Namespace implements AutoCloseable {
    private static final int CLONE_NEWNET = 0x40000000;
    private static final AtomicInteger COUNT = new AtomicInteger();

    private final String name = "ballast-test-" + ProcessHandle.current().pid() + "-" + COUNT.incrementAndGet();
    private final ExecutorService inside = Executors.newSingleThreadExecutor();

    Namespace() throws IOException {
        execute("ip", "netns", "add", name);
        call(this::enter);
        ip("link set lo up");
        sysctl("net.ipv6.conf.default.accept_dad=0");
    }

    /** Runs on a thread in the namespace. A socket stays in the namespace where it was first bound or connected. */
    public <T> T call(Callable<T> work) throws IOException {
        try {
            return inside.submit(work).get();
        } catch (ExecutionException e) {
            throw e.getCause() instanceof IOException failure ? failure : new IOException(e.getCause());
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
    }

    /** The words that run a command in the namespace. */
    public String[] exec(String... command) {
        return Stream.concat(Stream.of("ip", "netns", "exec", name), Stream.of(command))
                .toArray(String[]::new);
    }

    /** Runs a command, which must succeed, and returns what it printed. */
    public String run(String... command) throws IOException {
        return execute(exec(command));
    }

    public void ip(String... commands) throws IOException {
        for (String command : commands) {
            execute(("ip -n " + name + " " + command).split(" "));
        }
    }

    public void sysctl(String setting) throws IOException {
        String[] keyAndValue = setting.split("=");
        call(() -> Files.writeString(Path.of("/proc/sys", keyAndValue[0].replace('.', '/')), keyAndValue[1]));
    }

    /** Joins two namespaces by a veth pair whose ends have the same name. */
    public void join(Namespace other, String link) throws IOException {
        ip("link add " + link + " type veth peer name " + link + " netns " + other.name, "link set " + link + " up");
        other.ip("link set " + link + " up");
    }

    public void address(String link, String... addresses) throws IOException {
        for (String address : addresses) {
            ip("address add " + address + " dev " + link);
        }
        // Even without duplicate detection, an IPv6 address cannot be bound until a kernel thread has confirmed it.
        Ballast.eventually()
                .until(() -> run("ip", "-6", "address", "show", "dev", link, "scope", "global", "tentative")
                        .isBlank());
    }

    @Override
    public void close() throws IOException {
        inside.shutdownNow();
        execute("ip", "netns", "delete", name);
    }

    private Void enter() {
        NativeLibrary libc = NativeLibrary.getInstance("c");
        int fd = libc.getFunction("open").invokeInt(new Object[] {"/run/netns/" + name, 0});
        int result = libc.getFunction("setns").invokeInt(new Object[] {fd, CLONE_NEWNET});
        libc.getFunction("close").invokeInt(new Object[] {fd});
        assertThat(result).as("setns").isZero();
        return null;
    }

    private static String execute(String... command) throws IOException {
        Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
        process.onExit().orTimeout(90, TimeUnit.SECONDS).exceptionally(late -> process.destroyForcibly());
        String printed = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        assertThat(process.onExit().join().exitValue())
                .as(String.join(" ", command) + ": " + printed)
                .isZero();
        return printed;
    }
}
