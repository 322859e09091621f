package io.ballast.bench.chaos;

import io.ballast.bench.rig.CheckedSocket;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.util.SplittableRandom;
import java.util.concurrent.Executor;

/** One client's connection. Most are one short message; some are bulky, and some last a while. */
final class Conversation {
    enum Outcome {
        INTACT,
        BROKEN,
        HUNG,
        CORRUPT
    }

    private static final int MAX_BULKY_BYTES = 2 << 20;

    private final long id;
    private final SplittableRandom random;
    private final Executor threads;
    private long echoedBytes;

    Conversation(long id, Executor threads) {
        this.id = id;
        this.random = new SplittableRandom(id);
        this.threads = threads;
    }

    long echoedBytes() {
        return echoedBytes;
    }

    Outcome hold(int port) {
        try (CheckedSocket socket = CheckedSocket.connect(port, id)) {
            for (int messages = random.nextInt(500) == 0 ? 200 : 1; messages > 0; messages--) {
                socket.echo(random.nextInt(1, random.nextInt(300) == 0 ? MAX_BULKY_BYTES : 4000), threads);
                echoedBytes = socket.receivedBytes();
            }
            socket.finishEcho();
            return Outcome.INTACT;
        } catch (CheckedSocket.CorruptException e) {
            return Outcome.CORRUPT;
        } catch (SocketTimeoutException e) {
            return Outcome.HUNG;
        } catch (IOException e) {
            return Outcome.BROKEN;
        }
    }
}
