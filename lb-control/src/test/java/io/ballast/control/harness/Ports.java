package io.ballast.control.harness;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;

/** Free loopback ports below the ephemeral range, where no outgoing connection can take one before it is bound. */
public final class Ports {
    public static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

    private static final int COUNT = 11_000;

    /** The two forks that run at a time have a range each. */
    private static final int FIRST = 10_000 + Integer.getInteger("ballast.fork", 0) % 2 * COUNT;

    /** Test runs that share a machine start far apart. */
    private static int next = (int) (ProcessHandle.current().pid() * 7919 % COUNT);

    private Ports() {}

    public static synchronized int free() {
        for (int tries = 0; tries < COUNT; tries++) {
            int port = FIRST + next++ % COUNT;
            if (isFree(port)) {
                return port;
            }
        }
        throw new IllegalStateException("no free port");
    }

    public static String address(int port) {
        return "127.0.0.1:" + port;
    }

    private static boolean isFree(int port) {
        try (ServerSocket socket = new ServerSocket(port, 1, LOOPBACK)) {
            return socket.isBound();
        } catch (IOException e) {
            return false;
        }
    }
}
