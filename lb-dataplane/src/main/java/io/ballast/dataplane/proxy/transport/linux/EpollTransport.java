package io.ballast.dataplane.proxy.transport.linux;

import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.proxy.transport.ListeningSocket;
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
    public ListeningSocket listen(ListenerGroup group, int share, Runnable onClient) throws IOException {
        EpollListeningSocket socket = new EpollListeningSocket(this, (LinuxListenerGroup) group, share, onClient);
        socket.register(this);
        return socket;
    }

    @Override
    public long bufferedBytes() {
        return chunks.lentBytes();
    }
}
