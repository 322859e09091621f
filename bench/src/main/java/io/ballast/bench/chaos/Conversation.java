package io.ballast.bench.chaos;

import io.ballast.bench.rig.Ports;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.Executor;
import java.util.zip.CRC32;

/** One client's connection to a {@link Life}. Most are one short message; some are bulky, and some last a while. */
final class Conversation {
    enum Outcome {
        INTACT,
        BROKEN,
        HUNG,
        CORRUPT
    }

    private static final int PATIENCE_MS = 30_000;
    private static final byte[] NOISE = new byte[4 << 20];

    static {
        new Random(1).nextBytes(NOISE);
    }

    private final long id;
    private final SplittableRandom random;
    private final Executor threads;
    private final CRC32 checksum = new CRC32();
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
        try (Socket socket = new Socket()) {
            socket.setSoTimeout(PATIENCE_MS);
            socket.setTcpNoDelay(true);
            socket.bind(new InetSocketAddress("127.2.0." + random.nextInt(1, 250), 0));
            socket.connect(new InetSocketAddress(Ports.LOOPBACK, port), PATIENCE_MS);
            socket.getOutputStream()
                    .write(ByteBuffer.allocate(Long.BYTES).putLong(id).array());
            for (int messages = random.nextInt(500) == 0 ? 200 : 1; messages > 0; messages--) {
                if (!isEchoed(socket, random.nextInt(1, random.nextInt(300) == 0 ? NOISE.length / 2 : 4000))) {
                    return Outcome.CORRUPT;
                }
            }
            socket.shutdownOutput();
            DataInputStream in = new DataInputStream(socket.getInputStream());
            return in.readLong() == checksum.getValue() && in.read() < 0 ? Outcome.INTACT : Outcome.CORRUPT;
        } catch (SocketTimeoutException e) {
            return Outcome.HUNG;
        } catch (IOException e) {
            return Outcome.BROKEN;
        }
    }

    /** Every byte that comes back is compared, also those before a break. */
    private boolean isEchoed(Socket socket, int length) throws IOException {
        int start = random.nextInt(NOISE.length - length);
        checksum.update(NOISE, start, length);
        Executor writer = length < 8192 ? Runnable::run : threads;
        writer.execute(() -> write(socket, start, length));
        byte[] bytes = new byte[Math.min(length, 64 * 1024)];
        for (int at = start, count; at < start + length; at += count) {
            count = socket.getInputStream().read(bytes);
            if (count < 0) {
                throw new EOFException();
            }
            if (!Arrays.equals(bytes, 0, count, NOISE, at, at + count)) {
                return false;
            }
            echoedBytes += count;
        }
        return true;
    }

    private static void write(Socket socket, int start, int length) {
        try {
            socket.getOutputStream().write(NOISE, start, length);
        } catch (IOException ignored) {
            // The reader meets the same break.
        }
    }
}
