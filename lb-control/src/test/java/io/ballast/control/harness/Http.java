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
        String reply = new String(Channels.newInputStream(channel).readAllBytes(), StandardCharsets.ISO_8859_1);
        String[] parts = reply.split("\r\n\r\n", 2);
        if (parts.length < 2) {
            throw new IOException("no reply: '" + reply + "'");
        }
        String body = parts[0].contains("transfer-encoding: chunked") && !parts[1].isEmpty()
                ? joinChunks(parts[1])
                : parts[1];
        return new Http(
                Integer.parseInt(reply.split(" ", 3)[1]),
                parts[0],
                new String(body.getBytes(StandardCharsets.ISO_8859_1), StandardCharsets.UTF_8));
    }

    private static String joinChunks(String chunks) throws IOException {
        if (!chunks.endsWith("\r\n0\r\n\r\n")) {
            throw new IOException("the reply was cut off");
        }
        StringBuilder body = new StringBuilder();
        for (int at = 0; at < chunks.length(); ) {
            int start = chunks.indexOf("\r\n", at) + 2;
            int end = start + Integer.parseInt(chunks, at, start - 2, 16);
            body.append(chunks, start, end);
            at = end + 2;
        }
        return body.toString();
    }
}
