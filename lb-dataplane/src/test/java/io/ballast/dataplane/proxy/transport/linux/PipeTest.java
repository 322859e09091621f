package io.ballast.dataplane.proxy.transport.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.sys.Errno;
import io.ballast.dataplane.sys.Libc;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

@EnabledOnOs(OS.LINUX)
class PipeTest {
    private final SocketCalls calls = new SocketCalls();

    private int connect(ServerSocket server) {
        Endpoint endpoint = Endpoint.of((InetSocketAddress) server.getLocalSocketAddress());
        int fd = calls.open(endpoint);
        calls.connect(fd, endpoint);
        return fd;
    }

    @Test
    void whatTheDestinationRefusesMovesToChunksInOrderAndLeavesThePipeEmpty() throws IOException {
        byte[] bytes = new byte[60_000];
        new Random(1).nextBytes(bytes);
        Pipe pipe = Pipe.open();
        try (ServerSocket server = new ServerSocket(0, 2, InetAddress.getLoopbackAddress())) {
            int source = connect(server);
            Socket writer = server.accept();
            int destination = connect(server);
            try (writer;
                    Socket reader = server.accept()) {
                writer.getOutputStream().write(bytes);
                int[] taken = {0};
                await().until(() -> (taken[0] += Math.max(0, pipe.fill(source, Pipe.CAPACITY))) == bytes.length);
                assertThat(new TcpQueries().sendRoom(destination, 1 << 20)).isPositive();
                assertThat(pipe.flush(destination, 1000)).isEqualTo(1000);
                ChunkQueue rest = new ChunkQueue();
                pipe.drainTo(bytes.length - 1000, new ChunkPool(2), rest);

                ByteBuffer arrived = ByteBuffer.allocate(bytes.length)
                        .put(reader.getInputStream().readNBytes(1000));
                for (; !rest.isEmpty(); rest.removeFirst()) {
                    arrived.put(rest.peek().bytes());
                }
                assertThat(arrived.array()).isEqualTo(bytes);
                assertThat(pipe.flush(destination, 1)).isEqualTo(Errno.EAGAIN);
            } finally {
                Libc.close(source);
                Libc.close(destination);
                pipe.close();
            }
        }
    }
}
