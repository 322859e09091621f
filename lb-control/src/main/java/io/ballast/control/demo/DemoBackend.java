package io.ballast.control.demo;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** An HTTP server that says its name after a fixed delay, so that the latency histograms tell the backends apart. */
final class DemoBackend implements AutoCloseable {
    private static final int THREADS = 8;
    private static final int BACKLOG = 1024;

    private final String name;
    private final int delayMs;
    private final HttpServer server;
    private final ThreadPoolExecutor handlers =
            new ThreadPoolExecutor(THREADS, THREADS, 0, TimeUnit.SECONDS, new ArrayBlockingQueue<>(BACKLOG));

    DemoBackend(String name, int delayMs) throws IOException {
        // Otherwise a reply's body may wait 40 ms for the acknowledgement of its headers.
        System.setProperty("sun.net.httpserver.nodelay", "true");
        this.name = name;
        this.delayMs = delayMs;
        server = HttpServer.create(DemoConfig.loopback(0), BACKLOG);
        server.createContext("/", this::answer);
        server.setExecutor(handlers);
        server.start();
    }

    String name() {
        return name;
    }

    int delayMs() {
        return delayMs;
    }

    String address() {
        return DemoConfig.HOST + ":" + server.getAddress().getPort();
    }

    String greeting() {
        return "Hello from " + name + " at " + address() + "\n";
    }

    @Override
    public void close() {
        server.stop(0);
        handlers.shutdownNow();
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            Thread.sleep(delayMs);
            exchange.getResponseHeaders().set("Content-Type", "text/plain");
            if (exchange.getRequestMethod().equals("HEAD")) {
                exchange.sendResponseHeaders(200, -1);
            } else {
                byte[] body = greeting().getBytes(StandardCharsets.UTF_8);
                exchange.sendResponseHeaders(200, body.length);
                exchange.getResponseBody().write(body);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
