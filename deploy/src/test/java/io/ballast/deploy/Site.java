package io.ballast.deploy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Two backends on loopback, a configuration that fronts them, and the balancer that a test starts with it. */
final class Site implements AutoCloseable {
    private static final String LOOPBACK = "127.0.0.1";
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final List<HttpServer> backends = List.of(backend("one"), backend("two"));
    private final Path directory;
    private final int port;
    private final int metricsPort;
    private Process balancer;

    Site(Path directory) throws IOException {
        this.directory = directory;
        try (ServerSocket first = new ServerSocket(0);
                ServerSocket second = new ServerSocket(0)) {
            port = first.getLocalPort();
            metricsPort = second.getLocalPort();
        }
        Files.setPosixFilePermissions(directory, PosixFilePermissions.fromString("rwxr-xr-x"));
        configure(2);
    }

    Path config() {
        return directory.resolve("site.yaml");
    }

    void configure(int backendCount) throws IOException {
        List<String> addresses = backends.stream()
                .limit(backendCount)
                .map(backend -> LOOPBACK + ":" + backend.getAddress().getPort())
                .toList();
        Files.writeString(config(), """
                metrics: 127.0.0.1:%d
                services:
                  web: {listen: "127.0.0.1:%d", algorithm: round-robin, backends: %s}
                """.formatted(metricsPort, port, addresses));
        Files.setPosixFilePermissions(config(), PosixFilePermissions.fromString("rw-r--r--"));
    }

    /** Returns the balancer's process id once it is ready. */
    long start(Shell shell, Object... command) throws IOException {
        Path log = directory.resolve("balancer.log");
        balancer = shell.start(log, command);
        await().atMost(PATIENCE)
                .ignoreExceptions()
                .until(() -> !balancer.isAlive() || get(metricsPort, "/readyz").contains(" 200 "));
        assertThat(balancer.isAlive()).as(Files.readString(log)).isTrue();
        return balancer.pid();
    }

    /** The names of the backends that answer eight requests. */
    List<String> answers() throws IOException {
        List<String> names = new ArrayList<>();
        for (int i = 0; i < 8; i++) {
            names.add(body(get(port, "/")));
        }
        return names;
    }

    Socket connect() throws IOException {
        return new Socket(LOOPBACK, port);
    }

    String scrape() throws IOException {
        return body(get(metricsPort, "/metrics"));
    }

    /** Sends SIGTERM, and returns the exit code. */
    int stop() {
        balancer.destroy();
        return exitCode();
    }

    int exitCode() {
        await().atMost(PATIENCE).until(() -> !balancer.isAlive());
        return balancer.exitValue();
    }

    @Override
    public void close() {
        if (balancer != null) {
            balancer.destroyForcibly().onExit().join();
        }
        backends.forEach(backend -> backend.stop(0));
    }

    private static HttpServer backend(String name) throws IOException {
        HttpServer server = HttpServer.create(new InetSocketAddress(LOOPBACK, 0), 0);
        server.createContext("/", exchange -> {
            try (exchange) {
                exchange.sendResponseHeaders(200, name.length());
                exchange.getResponseBody().write(name.getBytes(UTF_8));
            }
        });
        server.start();
        return server;
    }

    private static String get(int port, String path) throws IOException {
        return get(new Socket(LOOPBACK, port), path);
    }

    /** Sends the connection's one request, and closes it. */
    static String get(Socket socket, String path) throws IOException {
        try (InputStream reply = socket.getInputStream()) {
            socket.setSoTimeout((int) PATIENCE.toMillis());
            String request = "GET " + path + " HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
            socket.getOutputStream().write(request.getBytes(UTF_8));
            return new String(reply.readAllBytes(), UTF_8);
        }
    }

    static String body(String reply) {
        return reply.split("\r\n\r\n", 2)[1];
    }
}
