package io.ballast.control.harness;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.ballast.control.support.json.Json;
import io.ballast.testkit.Namespace;
import io.ballast.testkit.Ports;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.uring.IoUring;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.snakeyaml.engine.v2.api.Load;
import org.snakeyaml.engine.v2.api.LoadSettings;

/** The configuration of a balancer with one service, {@code app}, which has no health checks unless told to. */
public final class Setup {
    private final Lab lab;
    private final Map<String, Object> settings = new LinkedHashMap<>();
    private final Map<String, Object> service = new LinkedHashMap<>();
    private final Map<String, Object> otherServices = new LinkedHashMap<>();
    private final List<String> wrapper = new ArrayList<>();
    private final List<String> jvmOptions = new ArrayList<>();
    private int port = Ports.free();
    private int metricsPort = Ports.free();
    private Path launcher;
    private Path stateDirectory;
    private Namespace namespace;
    private boolean takeover;

    Setup(Lab lab) {
        this.lab = lab;
        settings.put("workers", 2);
        service.put("backends", List.of());
        service.put("health", Map.of("type", "none"));
    }

    /** Skips the test if this kernel lacks the transport. */
    public Setup transport(String name) {
        assumeTrue(
                !name.equals("io_uring") || IoUring.isAvailable(),
                () -> "no io_uring: " + IoUring.unavailabilityCause());
        assumeTrue(!name.equals("epoll") || Epoll.isAvailable(), () -> "no epoll: " + Epoll.unavailabilityCause());
        return setting("transport", name);
    }

    public Setup backends(List<TestBackend> backends) {
        return service("backends", backends.stream().map(TestBackend::address).toList());
    }

    /** Checks that notice a change within half a second, and yet do not time out on a busy machine. */
    public Setup quickChecks() {
        return service("health", Map.of("interval", "200ms", "timeout", "5s", "rise", 2, "fall", 2));
    }

    /** Sets a key of the process. */
    public Setup setting(String key, Object value) {
        settings.put(key, value);
        return this;
    }

    public Setup withoutSetting(String key) {
        settings.remove(key);
        return this;
    }

    /** Sets a key of the service. */
    public Setup service(String key, Object value) {
        service.put(key, value);
        return this;
    }

    public Setup withoutServiceKey(String key) {
        service.remove(key);
        return this;
    }

    /** Adds a service beside {@code app}, with just these keys. */
    public Setup otherService(String name, Map<String, Object> keys) {
        otherServices.put(name, keys);
        return this;
    }

    /** Adds the services and the other top-level keys of a file. */
    public Setup yaml(String text) {
        Map<?, ?> file = (Map<?, ?>) new Load(LoadSettings.builder().build()).loadFromString(text);
        file.forEach((key, value) -> settings.put(key.toString(), value));
        ((Map<?, ?>) settings.remove("services")).forEach((name, keys) -> otherServices.put(name.toString(), keys));
        return this;
    }

    public Setup withoutService(String name) {
        otherServices.remove(name);
        return this;
    }

    /** Runs the balancer and its CLI through this launcher script, in place of the built jar. */
    public Setup launcher(Path script) {
        launcher = script;
        return this;
    }

    public Setup jvmOption(String option) {
        jvmOptions.add(option);
        return this;
    }

    /** Adds {@code --takeover}. */
    public Setup takingOver() {
        takeover = true;
        return this;
    }

    public Setup port(int listenPort) {
        port = listenPort;
        return this;
    }

    public Setup metricsPort(int listenPort) {
        metricsPort = listenPort;
        return this;
    }

    public Setup stateDirectory(Path directory) {
        stateDirectory = directory;
        return this;
    }

    /** Runs it in a namespace, on whose loopback the metrics port is then. */
    public Setup in(Namespace where) {
        namespace = where;
        return under(where.exec());
    }

    /** Runs the JVM through a command that execs it, such as {@code prlimit}. */
    public Setup under(String... command) {
        wrapper.addAll(List.of(command));
        return this;
    }

    /**
     * Resolves names by these lines of a hosts file, and then by an empty DNS server, so that no query leaves the
     * machine.
     */
    public Setup hosts(String... lines) throws IOException {
        jvmOptions.add("-Djdk.net.hosts.file=" + Files.write(lab.newDirectory().resolve("hosts"), List.of(lines)));
        return dns(lab.closeLater(new DnsServer()));
    }

    /** Sends every question to this server. */
    public Setup dns(DnsServer server) {
        return setting("dns", Map.of("servers", List.of(server.address())));
    }

    /** Starts the balancer, and waits until it is ready. */
    public Ballast start() throws IOException {
        return launch().awaitReady();
    }

    /** Starts a balancer that takes over, and waits until the old one has ended well and the new one is ready. */
    public Ballast takeOver(Ballast old) throws IOException {
        Ballast next = takingOver().launch();
        assertThat(old.awaitExit()).as(old.log()).isZero();
        assertThat(next.awaitReady().status().pid()).isEqualTo(next.process().pid());
        return next;
    }

    /** The same, where the old process stays for its TLS connections. */
    public Ballast takeOverBeside() throws IOException {
        Ballast next = takingOver().launch();
        Ballast.eventually()
                .until(() -> next.log().contains("took over") || !next.process().isAlive());
        return next.awaitReady();
    }

    /** Starts the balancer, and waits for nothing. */
    public Ballast launch() throws IOException {
        Path directory = lab.newDirectory();
        Path file = write(directory.resolve("ballast.yaml"));
        Path state = stateDirectory == null ? directory.resolve("state") : stateDirectory;
        return lab.closeLater(new Ballast(lab, wrapper, launcher, jvmOptions, file, state, port, metricsPort, takeover)
                .in(namespace));
    }

    /** Writes the configuration as it stands now. */
    public Path write(Path file) throws IOException {
        Map<String, Object> config = new LinkedHashMap<>(settings);
        Map<String, Object> app = new LinkedHashMap<>(service);
        app.putIfAbsent("listen", Ports.address(port));
        config.putIfAbsent("metrics", Ports.address(metricsPort));
        Map<String, Object> services = new LinkedHashMap<>(Map.of(Ballast.SERVICE, app));
        services.putAll(otherServices);
        config.put("services", services);
        return Files.writeString(file, Json.writePretty(config));
    }
}
