package io.ballast.dataplane.linux;

import io.ballast.dataplane.buffer.ChunkPool;
import io.ballast.dataplane.socket.ListeningSocket;
import io.ballast.dataplane.socket.Port;
import io.netty.channel.epoll.EpollIoHandler;
import java.io.IOException;

/** Edge-triggered epoll. A socket's mask never changes, so it costs one {@code epoll_ctl} in its life. */
final class EpollTransport extends LinuxTransport {
    private long batch;

    EpollTransport(ChunkPool chunks) {
        super(EpollIoHandler.newFactory(), chunks);
    }

    @Override
    public void poll() {
        batch++;
        loop().run(0);
    }

    /** Counts polls. An event is always from a later batch than the one in which its socket was opened. */
    long batch() {
        return batch;
    }

    @Override
    LinuxSocket adopt(int fd) throws IOException {
        EpollSocket socket = new EpollSocket(this, fd);
        socket.register();
        return socket;
    }

    @Override
    public ListeningSocket listen(Port port, int share, Runnable onClient) throws IOException {
        EpollListeningSocket socket = new EpollListeningSocket(this, (LinuxPort) port, share, onClient);
        socket.register(this);
        return socket;
    }

    @Override
    public long bufferedBytes() {
        return chunks.lentBytes();
    }
}
