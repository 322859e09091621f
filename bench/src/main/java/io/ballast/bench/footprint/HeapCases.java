package io.ballast.bench.footprint;

import io.ballast.bench.rig.Figures;
import io.ballast.bench.rig.TcpLoad;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

/** Garbage and its collection, from the JVM's own counters and log. */
record HeapCases(Stand.Builder stands, double warmUpSeconds) {
    private static final Pattern WORKER = Pattern.compile("(?m)^\"worker-\\d+\".* allocated=(\\d+)([BKMG]) ");
    private static final Pattern PAUSE = Pattern.compile("(?m)\\bPause .* (\\d+[.,]\\d+)ms$");

    /** The counters are rounded to KiB, so no garbage can read as a little. The smallest object has 16 bytes. */
    private static final double NO_GARBAGE_BYTES = 0.1;

    /** A brief turn opens as many connections as a long one, so the difference between them is the messages' alone. */
    List<Finding> garbage(double seconds) throws IOException, InterruptedException {
        try (Stand stand = stands.start()) {
            stand.drive(TcpLoad.Shape.MESSAGES, warmUpSeconds);
            long atStart = allocatedBytes(stand);
            long few = stand.drive(TcpLoad.Shape.MESSAGES, seconds / 50).operations();
            long between = allocatedBytes(stand);
            long many = stand.drive(TcpLoad.Shape.MESSAGES, seconds).operations();
            long longBytes = allocatedBytes(stand) - between;
            long briefBytes = between - atStart;
            double perMessage = (longBytes - briefBytes) / (2.0 * Math.max(1, many - few));
            String detail = Figures.count(longBytes) + " B in " + Figures.count(2 * many) + " messages, less "
                    + Figures.count(briefBytes) + " B in " + Figures.count(2 * few);
            return List.of(new Finding("Workers' garbage per message", perMessage, NO_GARBAGE_BYTES, "B", detail));
        }
    }

    private static long allocatedBytes(Stand stand) throws IOException, InterruptedException {
        return workersAllocatedBytes(stand.jcmd("Thread.print -e"));
    }

    static long workersAllocatedBytes(String threadDump) throws IOException {
        return WORKER.matcher(threadDump)
                .results()
                .map(worker -> Long.parseLong(worker.group(1)) << (10 * "BKMG".indexOf(worker.group(2))))
                .reduce(Long::sum)
                .orElseThrow(() -> new IOException("the thread dump shows no worker's allocations: " + threadDump));
    }

    /** Counts from the moment that the balancer is ready, with no warm-up, as a user would meet it. */
    List<Finding> pauses(double seconds) throws IOException, InterruptedException {
        try (Stand stand = stands.start(Footprint.FEW_BACKENDS, "-Xlog:gc")) {
            String startUp = stand.ballast().child().log();
            String collector = Figures.find(startUp, "\\[gc *\\] Using (.+)");
            long connections = stand.drive(TcpLoad.Shape.CONNECTIONS, seconds).operations();
            double[] pausesMs = pausesMs(stand.ballast().child().log().substring(startUp.length()));
            double medianMs = pausesMs.length == 0 ? 0 : Figures.median(Arrays.stream(pausesMs));
            String detail = pausesMs.length + " pauses of " + collector + ", median " + Figures.decimal(medianMs, 2)
                    + " ms; " + Figures.count(connections) + " connections in " + seconds + " s";
            return List.of(new Finding(
                    "Longest GC pause in churn", Arrays.stream(pausesMs).max().orElse(0), 5, "ms", detail));
        }
    }

    static double[] pausesMs(String gcLog) {
        return PAUSE.matcher(gcLog)
                .results()
                .mapToDouble(pause -> Double.parseDouble(pause.group(1).replace(',', '.')))
                .toArray();
    }
}
