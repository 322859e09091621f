package io.ballast.bench.footprint;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.bench.rig.Figures;
import io.ballast.bench.rig.Ports;
import io.ballast.bench.rig.TcpLoad;
import java.io.IOException;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import org.agrona.CloseHelper;

/** What idleness, connections and backends cost. */
record SizeCases(Stand.Builder stands, double warmUpSeconds) {
    private static final int TIMEOUT_MS = 30_000;
    private static final int SCRAPES = 5;

    /** Pages that the heap has touched before can hide new objects from RSS, so this also counts the live heap. */
    List<Finding> idleConnections(int most) throws IOException, InterruptedException {
        int least = most / 10;
        List<Socket> held = new ArrayList<>();
        try (Stand stand = stands.start()) {
            long limit = BallastProcess.sum(stand.ballast().scrape(), "ballast_connections_limit");
            if (limit < most) {
                throw new IOException(
                        "the balancer may hold " + limit + " connections; raise ulimit -n, or lower --connections");
            }
            stand.drive(TcpLoad.Shape.CONNECTIONS, warmUpSeconds);
            hold(stand, held, least);
            double heapBefore = liveHeapBytes(stand);
            double beforeMib = stand.usage().residentMib();
            hold(stand, held, most);
            double afterMib = stand.usage().residentMib();
            double heapBytes = (liveHeapBytes(stand) - heapBefore) / (most - least);
            double residentBytes = (afterMib - beforeMib) * (1 << 20) / (most - least);
            String detail = mib(beforeMib) + " with " + least + ", " + mib(afterMib) + " with " + most;
            return List.of(
                    new Finding("RSS per idle connection", residentBytes, 1024, "B", detail),
                    new Finding("Live heap per idle connection", heapBytes, 1024, "B", "after full collections"));
        } finally {
            CloseHelper.quietCloseAll(held);
        }
    }

    private static void hold(Stand stand, List<Socket> held, int count) throws IOException {
        while (held.size() < count) {
            Socket socket = new Socket(Ports.LOOPBACK, stand.ballast().port());
            held.add(socket);
            socket.setSoTimeout(TIMEOUT_MS);
            socket.getOutputStream().write('x');
            if (socket.getInputStream().read() != 'x') {
                throw new IOException("connection " + held.size() + " got no echo");
            }
        }
    }

    private static double liveHeapBytes(Stand stand) throws IOException, InterruptedException {
        return Figures.number(stand.jcmd("GC.class_histogram"), "(?m)^Total\\s+\\d+\\s+(\\d+)");
    }

    List<Finding> idleCpu(double seconds) throws IOException, InterruptedException {
        try (Stand stand = stands.start()) {
            stand.drive(TcpLoad.Shape.MESSAGES, warmUpSeconds / 2);
            Thread.sleep((long) (warmUpSeconds / 2 * 1e3));
            long startNs = System.nanoTime();
            long beforeNs = stand.usage().cpuNs();
            Thread.sleep((long) (seconds * 1e3));
            double percent = 100.0 * (stand.usage().cpuNs() - beforeNs) / (System.nanoTime() - startNs);
            String detail = "of one core, over " + seconds + " s, checking " + Footprint.FEW_BACKENDS + " backends";
            return List.of(new Finding("CPU when idle", percent, 1, "%", detail));
        }
    }

    private record Size(double peakMib, double slowestScrapeMs, int scrapeBytes) {}

    List<Finding> backends(int count, double seconds) throws IOException, InterruptedException {
        Size few = sizeWith(Footprint.FEW_BACKENDS, seconds);
        Size many = sizeWith(count, seconds);
        String sizes = mib(many.peakMib()) + " against " + mib(few.peakMib()) + " with " + Footprint.FEW_BACKENDS;
        String scrapes = "slowest of " + SCRAPES + ", the first included; " + Figures.count(many.scrapeBytes()) + " B";
        return List.of(
                new Finding(
                        "Extra peak RSS of " + count + " backends", many.peakMib() - few.peakMib(), 64, "MiB", sizes),
                new Finding("Scrape of " + count + " backends", many.slowestScrapeMs(), 1000, "ms", scrapes));
    }

    /** New connections reach every backend, and so fill every histogram. */
    private Size sizeWith(int backends, double seconds) throws IOException, InterruptedException {
        try (Stand stand = stands.start(backends, "")) {
            stand.drive(TcpLoad.Shape.CONNECTIONS, warmUpSeconds);
            long slowestNs = 0;
            int bytes = 0;
            for (int i = 0; i < SCRAPES; i++) {
                stand.drive(TcpLoad.Shape.CONNECTIONS, seconds / SCRAPES);
                long startNs = System.nanoTime();
                bytes = stand.ballast().scrape().length();
                slowestNs = Math.max(slowestNs, System.nanoTime() - startNs);
            }
            return new Size(stand.usage().peakResidentMib(), slowestNs / 1e6, bytes);
        }
    }

    private static String mib(double value) {
        return Figures.decimal(value, 1) + " MiB";
    }
}
