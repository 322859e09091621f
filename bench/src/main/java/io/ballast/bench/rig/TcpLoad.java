package io.ballast.bench.rig;

import io.ballast.control.api.Json;
import io.ballast.core.flow.Endpoint;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Compiles and runs {@code tcpload.c}, whose header describes the modes. */
public final class TcpLoad implements AutoCloseable {
    private static final int MAX_SERVING_SECONDS = 24 * 3600;

    /** Connections are for each thread; a single one means a single thread too. Only a paced load has a rate. */
    public record Shape(String mode, int connections, int bytes, int perSecond) {
        public static final Shape MESSAGES = new Shape("rr", 64, 64, 0);
        public static final Shape PING = new Shape("rr", 1, 64, 0);
        public static final Shape CONNECTIONS = new Shape("crr", 32, 64, 0);
        public static final Shape BULK = new Shape("bulk", 4, 256 * 1024, 0);

        public static Shape paced(int perSecond) {
            return new Shape("paced", 64, 64, perSecond);
        }
    }

    private final Cores cores;
    private final Path program;

    /** Never started again: it is kept for its directory, which holds the program. */
    private final Child compiler;

    public TcpLoad(Cores cores) throws IOException, InterruptedException {
        String gcc = Programs.find("gcc");
        Path source = Programs.ROOT.resolve("bench/src/main/c/tcpload.c");
        Path directory = Child.newDirectory();
        this.cores = cores;
        this.program = directory.resolve("tcpload");
        this.compiler = new Child(directory, Programs.command(gcc, "-O2", "-pthread", "-o", program, source));
        compiler.awaitOutput("gcc", 0);
    }

    /** Runs the clients, and {@code backends} backends for as long. */
    public Outcome run(Shape shape, int frontPort, int firstBackendPort, int backends, double seconds)
            throws IOException, InterruptedException {
        List<String> command = command(shape, frontPort, firstBackendPort, backends, seconds);
        return Json.read(Programs.output(command, seconds), Outcome.class);
    }

    /** Runs the clients at one end of a line, where they dial {@code front}, and the backends at the other. */
    public Outcome run(Shape shape, Line line, Endpoint front, int backends, double seconds)
            throws IOException, InterruptedException {
        List<String> command =
                line.across(command(shape, front.port(), Line.FIRST_BACKEND_PORT, backends, seconds), front);
        return Json.read(Programs.output(command, seconds), Outcome.class);
    }

    /** Starts echoing backends at the end of a line. Does not wait. */
    public Child serve(Line line, int firstPort, int backends) throws IOException {
        return new Child(Child.newDirectory(), line.across(serving(firstPort, backends), Line.front(0)));
    }

    /** Starts echoing backends that outlast the turns of their clients. */
    public Child serve(int firstPort, int backends) throws IOException {
        return Programs.serve(Child.newDirectory(), serving(firstPort, backends), firstPort + backends - 1);
    }

    private List<String> serving(int firstPort, int backends) {
        return command(new Shape("rr", 0, 1, 0), 0, firstPort, backends, MAX_SERVING_SECONDS);
    }

    private List<String> command(Shape shape, int frontPort, int firstBackendPort, int backends, double seconds) {
        int threads = shape.connections() == 1 ? 1 : cores.count();
        return cores.pin(
                program,
                shape.mode(),
                frontPort,
                firstBackendPort,
                backends,
                threads,
                shape.connections(),
                shape.bytes(),
                seconds,
                shape.perSecond());
    }

    @Override
    public void close() {
        compiler.close();
    }
}
