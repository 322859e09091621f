package io.ballast.bench.chaos;

import io.ballast.bench.rig.CheckedSocket;
import io.ballast.bench.rig.StreamLayer;
import java.util.SplittableRandom;
import java.util.concurrent.Executor;

/** One client's connection. Most are one short message; some are bulky, some last a while, and some are aborted. */
final class ChaosClient {
    private static final int ABORT_ONE_IN = 8;
    private static final int MAX_BULKY_BYTES = 2 << 20;

    private final long id;
    private final SplittableRandom random;
    private final Executor threads;
    private long echoedBytes;

    ChaosClient(long id, Executor threads) {
        this.id = id;
        this.random = new SplittableRandom(id);
        this.threads = threads;
    }

    long echoedBytes() {
        return echoedBytes;
    }

    ConnectionResult run(int port, StreamLayer layer, FaultInjector injector, FinishedStreams finished) {
        if (random.nextInt(ABORT_ONE_IN) == 0) {
            return new AbortedConnection(id, random, threads).run(port, layer, injector.intercept(id));
        }
        return ConnectionResult.of(() -> CheckedSocket.connect(port, id, layer), socket -> {
            for (int messages = random.nextInt(500) == 0 ? 200 : 1; messages > 0; messages--) {
                socket.echo(random.nextInt(1, random.nextInt(300) == 0 ? MAX_BULKY_BYTES : 4000), threads);
                echoedBytes = socket.receivedBytes();
            }
            finished.announce(id, socket.sentBytes());
            socket.finishEcho();
            return ConnectionResult.INTACT;
        });
    }
}
