package io.ballast.bench.chaos;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.rig.CheckedSocket;
import java.io.IOException;
import java.net.Socket;
import java.util.SplittableRandom;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The chaos run's verdicts, with no balancer between the ends. */
@Timeout(60)
class FalseEndsTest {
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final BlockingQueue<Long> falseEnds = new LinkedBlockingQueue<>();
    private final FinishedStreams finished = new FinishedStreams(falseEnds::add);
    private Havoc havoc;
    private int port;

    @BeforeEach
    void start() throws IOException {
        havoc = new Havoc(1, finished);
        port = Integer.parseInt(havoc.addresses().get(0).replaceFirst(".*:", ""));
    }

    @AfterEach
    void close() {
        havoc.close();
        threads.shutdownNow();
    }

    @Test
    void aTrueResetIsNeverTakenForAFin() {
        for (long id = 0; id < 500; id++) {
            assertThat(new Abort(id, new SplittableRandom(id), threads).hold(port, havoc.claim(id)))
                    .isEqualTo(Outcome.ABORTED);
        }
    }

    @Test
    void aFinAheadOfAResetIsSeenByAClientThatIsWriting() {
        CompletableFuture<Socket> claim = havoc.claim(1);

        Outcome outcome = Outcome.of(() -> CheckedSocket.connect(port, 1), client -> {
            client.startSending(1 << 30, threads);
            CheckedSocket backend = new CheckedSocket(claim.join(), 1);
            backend.shutdownOutput();
            backend.reset();
            client.receive(1);
            return Outcome.INTACT;
        });

        assertThat(outcome).isEqualTo(Outcome.FALSE_END);
    }

    @Test
    void aBackendAcceptsAFinOnlyBehindAWholeStream() throws IOException {
        finished.announce(1, 100);
        finished.announce(2, 101);
        for (long id = 1; id <= 3; id++) {
            CheckedSocket client = CheckedSocket.connect(port, id);
            client.echo(100, threads);
            client.finishEcho();
        }

        assertThat(falseEnds).containsExactly(2L, 3L);
    }
}
