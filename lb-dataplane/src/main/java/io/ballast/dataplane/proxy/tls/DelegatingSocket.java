package io.ballast.dataplane.proxy.tls;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.proxy.transport.Socket;
import org.jspecify.annotations.Nullable;

/** A socket on top of another, which answers all that does not concern the bytes. */
abstract class DelegatingSocket implements Socket, Socket.Owner {
    final Socket socket;
    private @Nullable Owner owner;

    DelegatingSocket(Socket socket) {
        this.socket = socket;
    }

    @Override
    public final void attach(Owner newOwner) {
        owner = newOwner;
        socket.attach(this);
    }

    @Override
    public final void onReadable(Socket inner) {
        requireNonNull(owner).onReadable(this);
    }

    @Override
    public final void onWritable(Socket inner) {
        requireNonNull(owner).onWritable(this);
    }

    @Override
    public final boolean canSplice() {
        return false;
    }

    @Override
    public final int spliceTo(Socket destination, ChunkQueue rest) {
        return NOT_SPLICED;
    }

    @Override
    public final void sendEnd() {
        socket.sendEnd();
    }

    @Override
    public final int unacknowledged() {
        return socket.unacknowledged();
    }

    @Override
    public final long unansweredNs() {
        return socket.unansweredNs();
    }

    @Override
    public final void localAddress(Address local) {
        socket.localAddress(local);
    }

    @Override
    public final void limitUnsent(int bytes) {
        socket.limitUnsent(bytes);
    }

    @Override
    public final void enableKeepalive() {
        socket.enableKeepalive();
    }
}
