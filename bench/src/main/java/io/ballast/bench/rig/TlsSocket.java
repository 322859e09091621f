package io.ballast.bench.rig;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;
import java.net.SocketException;
import java.net.SocketImpl;
import java.nio.ByteBuffer;

/**
 * As much of a socket as a {@link CheckedSocket} uses, with close_notify in the place of the FIN. Only {@link
 * #shutdownOutput} sends one, so closing or resetting it cuts the stream.
 */
final class TlsSocket extends Socket {
    private final Socket tcp;
    private final TlsRecords records;
    private final boolean sendsFin;

    TlsSocket(Socket tcp, TlsRecords records, boolean sendsFin) throws SocketException {
        super((SocketImpl) null);
        this.tcp = tcp;
        this.records = records;
        this.sendsFin = sendsFin;
    }

    void handshake() throws IOException {
        records.handshake(this::receive, this::send);
    }

    @Override
    public InputStream getInputStream() {
        return new InputStream() {
            @Override
            public int read() throws IOException {
                byte[] one = new byte[1];
                return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
            }

            @Override
            public int read(byte[] bytes, int offset, int length) throws IOException {
                return records.read(
                        TlsSocket.this::receive, TlsSocket.this::send, ByteBuffer.wrap(bytes, offset, length));
            }
        };
    }

    @Override
    public OutputStream getOutputStream() {
        return new OutputStream() {
            @Override
            public void write(int value) throws IOException {
                write(new byte[] {(byte) value}, 0, 1);
            }

            @Override
            public void write(byte[] bytes, int offset, int length) throws IOException {
                synchronized (records) {
                    records.write(TlsSocket.this::send, ByteBuffer.wrap(bytes, offset, length));
                }
            }
        };
    }

    /** The echo of a long message can arrive before the thread that wrote it has returned, hence the lock. */
    @Override
    public void shutdownOutput() throws IOException {
        synchronized (records) {
            records.finish(this::send);
        }
        if (sendsFin) {
            tcp.shutdownOutput();
        }
    }

    @Override
    public synchronized void setSoTimeout(int timeoutMs) throws SocketException {
        tcp.setSoTimeout(timeoutMs);
    }

    @Override
    public void setTcpNoDelay(boolean on) throws SocketException {
        tcp.setTcpNoDelay(on);
    }

    @Override
    public void setSoLinger(boolean on, int seconds) throws SocketException {
        tcp.setSoLinger(on, seconds);
    }

    @Override
    public boolean isClosed() {
        return tcp.isClosed();
    }

    @Override
    public synchronized void close() throws IOException {
        tcp.close();
    }

    private int receive(ByteBuffer into) throws IOException {
        int count = tcp.getInputStream().read(into.array(), into.arrayOffset() + into.position(), into.remaining());
        into.position(into.position() + Math.max(count, 0));
        return count;
    }

    private int send(ByteBuffer bytes) throws IOException {
        int count = bytes.remaining();
        tcp.getOutputStream().write(bytes.array(), bytes.arrayOffset() + bytes.position(), count);
        bytes.position(bytes.limit());
        return count;
    }
}
