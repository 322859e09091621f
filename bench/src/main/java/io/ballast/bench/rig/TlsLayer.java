package io.ballast.bench.rig;

import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;

/** TLS 1.3 by the JDK's engine. In that version close_notify ends one direction only, as a FIN does. */
public final class TlsLayer implements StreamLayer {
    private final SSLContext context;

    public TlsLayer(TestCertificate certificate) throws IOException {
        context = certificate.newContext();
    }

    /**
     * The id selects among the habits of real clients: three in four offer to resume a session, and every other one
     * sends a FIN behind its close_notify.
     */
    @Override
    public Socket client(Socket connected, long id) throws IOException {
        boolean resumes = (id & 6) != 0;
        SSLEngine engine = resumes
                ? context.createSSLEngine(TestCertificate.NAME, connected.getPort())
                : context.createSSLEngine();
        TlsSocket socket = new TlsSocket(connected, begin(engine, true), (id & 1) == 0);
        socket.setSoTimeout(CheckedSocket.TIMEOUT_MS);
        socket.setTcpNoDelay(true);
        socket.handshake();
        return socket;
    }

    @Override
    public Stream server(SocketChannel accepted) throws IOException {
        return new TlsStream(accepted, begin(context.createSSLEngine(), false));
    }

    private static TlsRecords begin(SSLEngine engine, boolean client) throws IOException {
        engine.setUseClientMode(client);
        engine.setEnabledProtocols(new String[] {"TLSv1.3"});
        engine.beginHandshake();
        return new TlsRecords(engine);
    }

    private record TlsStream(SocketChannel channel, TlsRecords records) implements Stream {
        @Override
        public int read(ByteBuffer into) throws IOException {
            return records.read(channel::read, channel::write, into);
        }

        @Override
        public boolean hasBufferedInput() {
            return records.hasBufferedInput();
        }

        @Override
        public boolean write(ByteBuffer bytes) throws IOException {
            return records.write(channel::write, bytes);
        }

        @Override
        public boolean finish() throws IOException {
            return records.finish(channel::write);
        }

        @Override
        public Socket socket() throws IOException {
            return new TlsSocket(channel.socket(), records, true);
        }
    }
}
