package io.ballast.dataplane.proxy.transport.nio;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.proxy.transport.DatagramListener;
import io.ballast.dataplane.proxy.transport.DatagramSocket;
import io.ballast.dataplane.proxy.transport.Datagrams;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.sys.Sysctl;
import io.netty.channel.ManualIoEventLoop;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** UDP on the JDK's channels, where a batch is one datagram and replies are sent at once. */
final class NioDatagrams implements Datagrams {
    private static final int LARGEST_DATAGRAM = 65_535;

    final ManualIoEventLoop loop;
    final ByteBuffer request = ByteBuffer.allocateDirect(LARGEST_DATAGRAM);
    final ByteBuffer reply = ByteBuffer.allocateDirect(LARGEST_DATAGRAM);

    private final int ephemeralPorts = Sysctl.ephemeralPorts();

    NioDatagrams(ManualIoEventLoop loop) {
        this.loop = loop;
    }

    /** A channel that never blocks, for the family of this address. */
    static DatagramChannel open(Endpoint peerOrSelf) throws IOException {
        DatagramChannel channel;
        try {
            channel = DatagramChannel.open(
                    peerOrSelf.address().isIpv4() ? StandardProtocolFamily.INET : StandardProtocolFamily.INET6);
        } catch (UnsupportedOperationException e) {
            throw new IOException("this machine has no IPv6", e);
        }
        channel.configureBlocking(false);
        return channel;
    }

    @Override
    public DatagramListener listen(ListenerGroup group, int share) {
        return new NioDatagramListener(this, (NioDatagramListener.Group) group);
    }

    @Override
    public DatagramSocket dial(Endpoint backend, @Nullable IpAddress source, Runnable onReadable) throws IOException {
        DatagramChannel channel = open(backend);
        try {
            channel.bind(source == null ? null : new InetSocketAddress(source.toInetAddress(), 0));
            NioDatagramSocket socket = new NioDatagramSocket(this, channel, backend, onReadable);
            socket.connect();
            return socket;
        } catch (IOException e) {
            CloseHelper.quietClose(channel);
            throw e;
        }
    }

    @Override
    public int ephemeralPorts() {
        return ephemeralPorts;
    }

    @Override
    public void finishPoll() {
        // Its replies have been sent.
    }

    @Override
    public void close() {
        // The collector frees the two buffers.
    }
}
