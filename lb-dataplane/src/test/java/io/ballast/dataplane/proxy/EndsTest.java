package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.TestRig.NOISE;
import static io.ballast.dataplane.proxy.TestRig.eventually;
import static io.ballast.dataplane.proxy.TestRig.expect;
import static io.ballast.dataplane.proxy.TestRig.expectEnd;
import static io.ballast.dataplane.proxy.TestRig.expectNoise;
import static io.ballast.dataplane.proxy.TestRig.expectReset;
import static io.ballast.dataplane.proxy.TestRig.inBackground;
import static io.ballast.dataplane.proxy.TestRig.pass;
import static io.ballast.dataplane.proxy.TestRig.reset;
import static io.ballast.dataplane.proxy.TestRig.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.ProxyProtocol;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.proxy.TestRig.Ends;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.StreamDirection;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

class EndsTest {
    private static Policy timeouts(long idleMs, long halfClosedMs) {
        return Fixtures.policy(Fixtures.timeouts(20_000, idleMs, halfClosedMs), Admission.EVERYONE, ProxyProtocol.OFF);
    }

    @OnEveryTransport
    void bytesCrossUnchangedInBothDirectionsAtOnce(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = rig.connect();
            long total = 0;
            for (int size : new int[] {1, 4097, 32_768, 65_537, 1 << 20, NOISE.length}) {
                inBackground(() -> ends.client().getOutputStream().write(NOISE, 0, size));
                inBackground(() -> ends.backend().getOutputStream().write(NOISE, 0, size));
                expectNoise(ends.backend(), size);
                expectNoise(ends.client(), size);
                total += size;
            }
            ends.client().close();
            expectEnd(ends.backend());
            ends.backend().close();
            rig.awaitClosed(EndReason.COMPLETED, 1);
            assertThat(rig.service.counters().bytes(StreamDirection.TO_BACKEND)).isEqualTo(total);
            assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT)).isEqualTo(total + "hello".length());
        }
    }

    @OnEveryTransport
    void aFinFollowsItsBytesEvenBeforeTheDialAndTheWholeReplyReturns(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, Fixtures.PLAIN, "[::1]", TestRig.CHUNKS_PER_WORKER)) {
            Socket client = rig.dial();
            write(client, "request");
            client.shutdownOutput();
            Socket backend = rig.accept();
            expect(backend, "request");
            expectEnd(backend);
            inBackground(() -> {
                backend.getOutputStream().write(NOISE);
                backend.close();
            });
            expectNoise(client, NOISE.length);
            expectEnd(client);
            rig.awaitClosed(EndReason.COMPLETED, 1);
        }
    }

    @OnEveryTransport
    void aResetIsPassedOnAsAResetBehindItsBytes(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = rig.connect();
            write(ends.client(), "cut upload");
            reset(ends.client());
            expect(ends.backend(), "cut upload");
            expectReset(ends.backend());
            rig.awaitClosed(EndReason.CLIENT_RESET, 1);
        }
    }

    @OnEveryTransport
    void aResetWaitsForWhatTheKernelStillHolds(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = resetBehindUnreadBytes(rig);
            rig.workerPool.barrier().join();
            expectNoise(ends.client(), 30_000);
            expectReset(ends.client());
            rig.awaitClosed(EndReason.BACKEND_RESET, 1);
        }
    }

    @OnEveryTransport
    void anEarlyRefusalReachesTheUploadingClientAndNeverLooksComplete(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            for (int round = 1; round <= 300; round++) {
                Ends ends = rig.connect();
                CompletableFuture<Void> upload = inBackground(() -> {
                    for (int i = 0; i < 1000; i++) {
                        ends.client().getOutputStream().write(NOISE);
                    }
                });
                expectNoise(ends.backend(), 100_000);
                write(ends.backend(), "413 too large");
                reset(ends.backend());
                // The kernel reports a reset once. Had a FIN come first, the write would see a broken pipe.
                assertThatThrownBy(upload::join).hasMessageContaining("reset");
                expect(ends.client(), "413 too large");
                rig.awaitClosed(EndReason.BACKEND_RESET, round);
            }
        }
    }

    @OnEveryTransport
    void aStreamThatEndedCleanlySurvivesALaterReset(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = rig.connectWithSmallWindow();
            ends.backend().getOutputStream().write(NOISE, 0, 30_000);
            ends.backend().shutdownOutput();
            eventually(() -> assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT))
                    .isEqualTo(30_005));
            reset(ends.backend());
            write(ends.client(), "too late");
            expectNoise(ends.client(), 30_000);
            expectEnd(ends.client());
            rig.awaitClosed(EndReason.BACKEND_RESET, 1);
        }
    }

    @OnEveryTransport
    void anUrgentByteDoesNotStallTheStream(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = rig.connect();
            for (int size : new int[] {10, 10, 10, 1 << 20}) {
                inBackground(() -> {
                    ends.client().getOutputStream().write(NOISE, 0, size);
                    ends.client().sendUrgentData('!');
                    write(ends.client(), "after");
                });
                expectNoise(ends.backend(), size);
                expect(ends.backend(), "after");
            }
        }
    }

    @OnEveryTransport
    void silentAndHalfClosedConnectionsExpireEachUnderItsOwnTimeout(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, timeouts(60_000, 200))) {
            Ends silent = rig.connect();
            Ends halfClosed = rig.connect();
            halfClosed.client().shutdownOutput();
            expectReset(halfClosed.client());
            rig.awaitClosed(EndReason.HALF_CLOSED_TIMEOUT, 1);
            pass(silent.client(), silent.backend(), "still here");

            rig.service.publish(new Snapshot(
                    timeouts(300, 60_000), rig.service.snapshot().pools().get(0), Pool.EMPTY));
            expectReset(rig.dial());
            rig.awaitClosed(EndReason.IDLE_TIMEOUT, 1);
        }
    }

    @OnEveryTransport
    void aPeerThatDrainsTheSendBufferIsNotIdle(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, timeouts(1500, 1500))) {
            Ends ends = rig.connectWithSmallWindow();
            ends.backend().getOutputStream().write(NOISE, 0, 80_000);
            for (int read = 0; read < 80_000; read += 8000) {
                Thread.sleep(250);
                assertThat(ends.client().getInputStream().readNBytes(8000)).hasSize(8000);
            }
            pass(ends.client(), ends.backend(), "still here");
        }
    }

    @OnEveryTransport
    void quietConnectionsGetKeepaliveOnBothSockets(TransportKind transport) throws Exception {
        assumeTrue(Files.exists(Path.of("/proc/net/tcp")), "needs Linux");
        try (TestRig rig = new TestRig(transport, timeouts(60_000, 800))) {
            Ends ends = rig.connect();
            for (Socket far : List.of(ends.client(), ends.backend())) {
                // Columns: local address, remote address, state, queues, and the timer, of which 02 is keepalive.
                String row = "(?s).*:%04X \\w+:%04X 01 \\S+ 02:.*".formatted(far.getPort(), far.getLocalPort());
                eventually(() -> assertThat(Files.readString(Path.of("/proc/net/tcp"))
                                + Files.readString(Path.of("/proc/net/tcp6")))
                        .matches(row));
            }
        }
    }

    @OnEveryTransport
    void closingTheDataPlaneResetsWhatIsOpen(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = rig.connect();
            rig.workerPool.close();
            expectReset(ends.client());
            expectReset(ends.backend());
            rig.awaitClosed(EndReason.SHUTDOWN, 1);
        }
    }

    @OnEveryTransport
    void aLargeRefusalReachesAClientThatReadsOnlyAfterItsUpload(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = resetBehindUnreadBytes(rig);
            inBackground(() -> {
                        for (int i = 0; i < 4; i++) {
                            ends.client().getOutputStream().write(NOISE);
                        }
                    })
                    .get(TestRig.TIMEOUT_MS, TimeUnit.MILLISECONDS);
            expectNoise(ends.client(), 30_000);
            expectReset(ends.client());
        }
    }

    @OnEveryTransport
    void aResetDuringABlockedUploadNeverLooksCleanEvenWithNoLargeChunkLeft(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, Fixtures.PLAIN, "127.0.0.1", 0)) {
            for (int round = 0; round < 10; round++) {
                Ends ends = rig.connect();
                CompletableFuture<Void> upload = inBackground(() -> {
                    for (int i = 0; i < 1000; i++) {
                        ends.client().getOutputStream().write(NOISE);
                    }
                });
                long[] relayed = {-1};
                eventually(() -> assertThat(relayed[0])
                        .isEqualTo(relayed[0] = rig.service.counters().bytes(StreamDirection.TO_BACKEND)));
                write(ends.backend(), "half a reply");
                reset(ends.backend());
                assertThatThrownBy(upload::join).hasMessageContaining("reset");
                expect(ends.client(), "half a reply");
            }
        }
    }

    /** The backend sends 30,000 bytes, which the client does not read yet, and resets. */
    private static Ends resetBehindUnreadBytes(TestRig rig) throws Exception {
        Ends ends = rig.connectWithSmallWindow();
        ends.backend().getOutputStream().write(NOISE, 0, 30_000);
        eventually(() -> assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT))
                .isEqualTo(30_005));
        reset(ends.backend());
        return ends;
    }
}
