package io.ballast.bench.rig;


import java.io.IOException;
import java.net.BindException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;

/** Free loopback ports below the ephemeral range, where no outgoing connection takes one before it is bound. */
public final class Ports {
    public static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

    private static final int FIRST = 10_000;
    private static final int COUNT = 22_000;
    private static final AtomicInteger NEXT = new AtomicInteger(new Random().nextInt(COUNT));

    private Ports() {}

    public static int free() throws IOException {
        for (int tries = 1; ; tries++) {
            try (ServerSocket socket = new ServerSocket(FIRST + NEXT.getAndIncrement() % COUNT, 1, LOOPBACK)) {
                return socket.getLocalPort();
            } catch (BindException e) {
                if (tries == COUNT) {
                    throw e;
                }
            }
        }
    }

    public static String address(int port) {
        return "127.0.0.1:" + port;
    }
}
