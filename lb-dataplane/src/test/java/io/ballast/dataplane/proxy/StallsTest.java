package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.TestRig.NOISE;
import static io.ballast.dataplane.proxy.TestRig.eventually;
import static io.ballast.dataplane.proxy.TestRig.expectEnd;
import static io.ballast.dataplane.proxy.TestRig.expectNoise;
import static io.ballast.dataplane.proxy.TestRig.inBackground;
import static io.ballast.dataplane.proxy.TestRig.reset;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.proxy.TestRig.Ends;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.StreamDirection;
import io.ballast.dataplane.sys.Sysctl;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** A peer that does not read costs no CPU and no thread, whatever else it has done. */
class StallsTest {
    private static final Path THREADS = Path.of("/proc/self/task");
    private static final long WATCH_MS = 100;

    /** With no large chunks, nothing is spliced. */
    static Stream<Arguments> paths() {
        return Stream.of(TransportKind.values())
                .flatMap(transport ->
                        Stream.of(0, TestRig.CHUNKS_PER_WORKER).map(chunks -> Arguments.of(transport, chunks)));
    }

    @ParameterizedTest
    @MethodSource("paths")
    void aClientThatEndsAndThenStalls(TransportKind transport, int chunks) throws Exception {
        try (TestRig rig = rig(transport, chunks)) {
            Socket client = endedAndStalledClient(rig);
            expectFlood(client);
        }
    }

    @ParameterizedTest
    @MethodSource("paths")
    void aBackendThatStallsAndThenEnds(TransportKind transport, int chunks) throws Exception {
        try (TestRig rig = rig(transport, chunks)) {
            Ends ends = rig.connect();
            flood(ends.client());
            awaitIdleWorkers();
            ends.backend().shutdownOutput();
            expectEnd(ends.client());
            awaitIdleWorkers();
            expectFlood(ends.backend());
        }
    }

    @ParameterizedTest
    @MethodSource("paths")
    void aClientThatEndsStallsAndResets(TransportKind transport, int chunks) throws Exception {
        try (TestRig rig = rig(transport, chunks)) {
            Socket client = endedAndStalledClient(rig);
            reset(client);
            rig.awaitClosed(EndReason.CLIENT_RESET, 1);
        }
    }

    @ParameterizedTest
    @MethodSource("paths")
    void aSenderThatResetsBehindAStall(TransportKind transport, int chunks) throws Exception {
        try (TestRig rig = rig(transport, chunks)) {
            Ends ends = rig.connect();
            flood(ends.backend());
            awaitIdleWorkers();
            reset(ends.backend());
            awaitIdleWorkers();
            assertThatThrownBy(() -> ends.client().getInputStream().skipNBytes(NOISE.length))
                    .hasMessageContaining("reset");
        }
    }

    @ParameterizedTest
    @MethodSource("paths")
    void aStalledReaderHoldsLittleInTheKernelAndAtMostTwoChunks(TransportKind transport, int chunks) throws Exception {
        try (TestRig rig = rig(transport, chunks)) {
            for (int stalled = 1; stalled <= 4; stalled++) {
                flood(rig.connectWithSmallWindow().backend());
            }
            awaitIdleWorkers();
            // A write may pass the limit by one segment, and the client's own buffer takes a little.
            assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT)).isLessThan(4L * (128 * 1024 + 100_000));
            eventually(() ->
                    assertThat(rig.workerPool.bufferedBytes()).isLessThanOrEqualTo(4L * 2 * ChunkPool.LARGE_BYTES));
        }
    }

    @OnEveryTransport
    void aReaderThatStallsAfterAFastStartHoldsABoundedAmountInTheKernel(TransportKind transport) throws Exception {
        assumeTrue(Sysctl.firstNumber("net/core/rmem_max") >= 2 << 20, "needs a larger net.core.rmem_max");
        try (TestRig rig = new TestRig(transport)) {
            Socket client = new Socket();
            client.setReceiveBufferSize(256 * 1024);
            rig.dial(client);
            Socket backend = rig.accept();
            backend.setSendBufferSize(256 * 1024);
            AtomicLong written = new AtomicLong();
            inBackground(() -> {
                for (int piece = 64 * 1024; ; written.addAndGet(piece)) {
                    backend.getOutputStream().write(NOISE, 0, piece);
                }
            });

            byte[] piece = new byte[1 << 20];
            for (int mebibytes = 0; mebibytes < 256; mebibytes++) {
                client.getInputStream().readNBytes(piece, 0, piece.length);
            }
            awaitIdleWorkers();

            // The test's own two buffers hold one of these mebibytes.
            assertThat(written.get() - (256 << 20)).isLessThan(13 << 19);
        }
    }

    private static TestRig rig(TransportKind transport, int chunks) throws Exception {
        return new TestRig(transport, Fixtures.PLAIN, "127.0.0.1", chunks);
    }

    /** Returns once the workers are idle, with the backend's flood held up behind the client. */
    private static Socket endedAndStalledClient(TestRig rig) throws Exception {
        Ends ends = rig.connect();
        ends.client().shutdownOutput();
        expectEnd(ends.backend());
        flood(ends.backend());
        awaitIdleWorkers();
        return ends.client();
    }

    private static void flood(Socket sender) {
        inBackground(() -> {
            sender.getOutputStream().write(NOISE);
            sender.shutdownOutput();
        });
    }

    private static void expectFlood(Socket receiver) throws IOException {
        expectNoise(receiver, NOISE.length);
        expectEnd(receiver);
    }

    static void awaitIdleWorkers() throws IOException {
        assumeTrue(Files.exists(THREADS), "needs Linux");
        eventually(() -> {
            long before = workersCpuNs();
            Thread.sleep(WATCH_MS);
            assertThat(workersCpuNs() - before).as("the workers' CPU").isLessThan(TimeUnit.MILLISECONDS.toNanos(1));
            assertThat(threadNames()).as("io_uring's helpers").noneMatch(name -> name.startsWith("iou-wrk"));
        });
    }

    private static long workersCpuNs() {
        List<Thread> workers = Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> thread.getName().startsWith("worker-"))
                .toList();
        assertThat(workers).isNotEmpty();
        return workers.stream()
                .mapToLong(worker -> ManagementFactory.getThreadMXBean().getThreadCpuTime(worker.getId()))
                .sum();
    }

    private static List<String> threadNames() throws IOException {
        try (Stream<Path> threads = Files.list(THREADS)) {
            return threads.map(StallsTest::nameOf).toList();
        }
    }

    private static String nameOf(Path thread) {
        try {
            return Files.readString(thread.resolve("comm"));
        } catch (IOException ended) {
            return "";
        }
    }
}
