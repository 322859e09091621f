package io.ballast.bench.race;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.bench.rig.CompiledProgram;
import io.ballast.bench.rig.CoreOptions;
import io.ballast.bench.rig.Cores;
import io.ballast.bench.rig.LoadResult;
import io.ballast.control.support.json.Json;
import io.ballast.testkit.Ports;
import io.ballast.testkit.Programs;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** Compares the UDP relay with nginx's, by the method of {@link ProxyBenchmark}. */
@Command(
        name = "udp",
        sortOptions = false,
        description = "UDP through Ballast and nginx, by CPU per round trip. Exits 1 if Ballast had errors.")
public final class UdpBenchmark implements Callable<Integer> {
    private static final int BACKENDS = 4;

    /** The arguments of {@code udpload} that tell the workloads apart. */
    private record Traffic(Workload workload, int clients, int bytes, int queries, int burst) {}

    /** Each has 64 datagrams in flight, which the kernel's default buffers can hold. */
    private static final List<Traffic> WORKLOADS = List.of(
            new Traffic(Workload.UDP_FLOWS, 64, 64, 0, 1),
            new Traffic(Workload.UDP_QUERIES, 64, 64, 1, 1),
            new Traffic(Workload.UDP_BURSTS, 8, 1200, 0, 8));

    @Mixin
    CoreOptions coreOptions = new CoreOptions();

    @Mixin
    TurnOptions turnOptions = new TurnOptions();

    @Override
    public Integer call() throws IOException, InterruptedException {
        return run().stream()
                        .flatMap(result -> result.allSeries().stream())
                        .anyMatch(series -> series.ours() && series.errors() > 0)
                ? 1
                : 0;
    }

    List<WorkloadResult> run() throws IOException, InterruptedException {
        System.out.print(
                coreOptions.describe() + "- nginx " + Versions.version("nginx") + "\n\n" + MarkdownTable.HEADER);
        List<WorkloadResult> results = new ArrayList<>();
        try (CompiledProgram load = new CompiledProgram("udpload", "gcc")) {
            for (Traffic traffic : WORKLOADS) {
                results.add(measure(traffic, load));
                System.out.print(MarkdownTable.rows(results.get(results.size() - 1)));
            }
        }
        System.out.println(results.stream()
                .map(result -> "- " + result.workload().describe())
                .collect(Collectors.joining("\n", "\n", "")));
        return results;
    }

    private WorkloadResult measure(Traffic traffic, CompiledProgram load) throws IOException, InterruptedException {
        boolean oneQuery = traffic.queries() == 1;
        int backendPort = Ports.freeRange(BACKENDS);
        List<String> backends = Ports.addresses(backendPort, BACKENDS);
        Cores loadCores = coreOptions.load();
        LoadDriver driver = (front, seconds) -> Json.read(
                Programs.output(
                        loadCores.pin(
                                load.path(),
                                front.port(),
                                backendPort,
                                BACKENDS,
                                traffic.clients(),
                                traffic.bytes(),
                                seconds,
                                traffic.queries(),
                                traffic.burst()),
                        seconds),
                LoadResult.class);
        List<ProxyUnderTest> proxies = new ArrayList<>();
        try {
            for (String transport : turnOptions.transports) {
                proxies.add(ballast(transport, backends, oneQuery));
            }
            proxies.add(nginx(false, backends, oneQuery));
            proxies.add(nginx(true, backends, oneQuery));
            return turnOptions.measure(traffic.workload(), driver, proxies, turnOptions.rounds);
        } finally {
            proxies.forEach(ProxyUnderTest::close);
        }
    }

    private ProxyUnderTest ballast(String transport, List<String> backends, boolean oneQuery) throws IOException {
        Cores cores = coreOptions.proxy();
        BallastProcess ballast = new BallastProcess(
                cores.pin(),
                Map.of("transport", transport, "workers", cores.count()),
                Map.of(
                        "protocol",
                        "udp",
                        "udp",
                        oneQuery ? Map.of("responses", 1) : Map.of(),
                        "backends",
                        backends,
                        "health",
                        Map.of("type", "none")));
        return new ProxyUnderTest("Ballast " + transport, true, ballast.port(), ballast.child());
    }

    /**
     * It has its cheapest algorithm, round-robin, and small buffers. {@code multi_accept} makes it read the listener
     * until that is empty. The TCP listener only shows that it has started.
     */
    private ProxyUnderTest nginx(boolean multiAccept, List<String> backends, boolean oneQuery) throws IOException {
        Cores cores = coreOptions.proxy();
        int port = Ports.free();
        String stream = """
                stream {
                  upstream app { %s }
                  server { listen 127.0.0.1:%d udp reuseport rcvbuf=4m sndbuf=4m; proxy_buffer_size 2k; %s proxy_pass app; }
                  server { listen 127.0.0.1:%2$d; return ""; }
                }
                """.formatted(
                        backends.stream()
                                .map(address -> "server " + address + " max_fails=0;")
                                .collect(Collectors.joining(" ")),
                        port,
                        oneQuery ? "proxy_responses 1;" : "proxy_timeout 2m;");
        return new ProxyUnderTest(
                multiAccept ? "nginx multi_accept" : "nginx",
                false,
                port,
                Nginx.start(cores, UnaryOperator.identity(), port, multiAccept, stream));
    }
}
