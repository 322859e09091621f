package io.ballast.control.harness;

import java.io.IOException;
import java.net.SocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;

/**
 * One HTTP reply, fetched over TCP or a Unix socket.
 *
 * @param head the status line and the headers
 */
public record Http(int status, String head, String body) {
    public static Http get(SocketAddress server, String path) throws IOException {
        return send(server, "GET " + path + " HTTP/1.1\r\nHost: test\r\n\r\n");
    }

    public static Http post(SocketAddress server, String path, String body) throws IOException {
        int length = body.getBytes(StandardCharsets.UTF_8).length;
        return send(
                server, "POST " + path + " HTTP/1.1\r\nHost: test\r\nContent-Length: " + length + "\r\n\r\n" + body);
    }

    /** Sends the text as it is, and reads to the end. */
    public static Http send(SocketAddress server, String request) throws IOException {
        try (SocketChannel channel = SocketChannel.open(server)) {
            channel.write(ByteBuffer.wrap(request.getBytes(StandardCharsets.UTF_8)));
            return read(channel);
        }
    }

    public static Http read(SocketChannel channel) throws IOException {
        String reply = new String(Channels.newInputStream(channel).readAllBytes(), StandardCharsets.UTF_8);
        String[] parts = reply.split("\r\n\r\n", 2);
        if (parts.length < 2) {
            throw new IOException("no reply: '" + reply + "'");
        }
        return new Http(Integer.parseInt(reply.split(" ", 3)[1]), parts[0], parts[1]);
    }
}
