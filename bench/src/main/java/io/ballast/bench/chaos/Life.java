package io.ballast.bench.chaos;

import io.ballast.bench.rig.Ports;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.zip.CRC32;

/**
 * One life of a backend, from its start to its death. On each connection it reads an id, echoes the rest, and after the
 * client's FIN sends the CRC-32 of what it read.
 */
final class Life {
    private final ServerSocket listener;
    private final Map<Long, Life> served;
    private final Set<Socket> open = ConcurrentHashMap.newKeySet();
    private final Thread acceptor;
    private volatile boolean dead;

    /** Enters itself in {@code served} under the id of each connection that it gets. */
    Life(int port, Map<Long, Life> served, Executor threads) throws IOException {
        this.listener = new ServerSocket(port, 4096, Ports.LOOPBACK);
        this.served = served;
        this.acceptor = new Thread(() -> acceptAll(threads));
        acceptor.setDaemon(true);
        acceptor.start();
    }

    boolean isDead() {
        return dead;
    }

    /** Resets every connection, those in the backlog too. */
    void kill() throws IOException, InterruptedException {
        dead = true;
        listener.close();
        acceptor.join();
        for (Socket socket : open) {
            try (socket) {
                socket.setSoLinger(true, 0);
            } catch (SocketException ignored) {
                // It has just ended by itself.
            }
        }
    }

    private void acceptAll(Executor threads) {
        try {
            while (true) {
                Socket socket = listener.accept();
                open.add(socket);
                threads.execute(() -> serve(socket));
            }
        } catch (IOException e) {
            if (!dead) {
                throw new UncheckedIOException(e);
            }
        }
    }

    private void serve(Socket socket) {
        try (socket) {
            socket.setTcpNoDelay(true);
            DataInputStream in = new DataInputStream(socket.getInputStream());
            served.put(in.readLong(), this);
            CRC32 checksum = new CRC32();
            byte[] bytes = new byte[16 * 1024];
            for (int count; (count = in.read(bytes)) > 0; ) {
                checksum.update(bytes, 0, count);
                socket.getOutputStream().write(bytes, 0, count);
            }
            new DataOutputStream(socket.getOutputStream()).writeLong(checksum.getValue());
        } catch (IOException ignored) {
            // A health probe, or a break that the client reports.
        } finally {
            open.remove(socket);
        }
    }
}
