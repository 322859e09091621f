package io.ballast.control.health;

import io.netty.buffer.ByteBuf;

/** Being connected is enough, which under TLS includes the handshake. */
final class TcpProtocol implements ProbeProtocol {
    @Override
    public void onConnected(ProbeSession session) {
        session.finish(ProbeResult.PASSED);
    }

    @Override
    public void onReceived(ByteBuf unread, ProbeSession session) {
        unread.skipBytes(unread.readableBytes());
    }
}
