package io.ballast.bench.rig;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** What a process and its descendants use, from {@code /proc}. For one thread. */
public final class ProcessUsage {
    private final ProcessHandle root;

    /** Keeps the last reading of threads that have ended, so that the sum never falls. */
    private final Map<Path, Long> cpuNsByThread = new HashMap<>();

    ProcessUsage(ProcessHandle root) {
        this.root = root;
    }

    /** The scheduler's count, which is exact where user and system times are in ticks. */
    public long cpuNs() throws IOException {
        for (Path process : processes()) {
            try (DirectoryStream<Path> threads = Files.newDirectoryStream(process.resolve("task"))) {
                for (Path thread : threads) {
                    cpuNsByThread.merge(thread, cpuNsOf(thread), Math::max);
                }
            }
        }
        long totalNs =
                cpuNsByThread.values().stream().mapToLong(Long::longValue).sum();
        if (totalNs == 0) {
            throw new IOException("this kernel has no /proc/PID/schedstat; use one built with CONFIG_SCHED_INFO");
        }
        return totalNs;
    }

    private static long cpuNsOf(Path thread) {
        try {
            String counts = Files.readString(thread.resolve("schedstat"));
            return Long.parseLong(counts.substring(0, counts.indexOf(' ')));
        } catch (IOException ended) {
            return 0;
        }
    }

    public double residentMib() throws IOException {
        return statusMib("VmRSS");
    }

    public double peakResidentMib() throws IOException {
        return statusMib("VmHWM");
    }

    private double statusMib(String key) throws IOException {
        double kib = 0;
        for (Path process : processes()) {
            kib += Numbers.number(Files.readString(process.resolve("status")), key + ":\\s+(\\d+)");
        }
        return kib / 1024;
    }

    private List<Path> processes() {
        return Stream.concat(Stream.of(root), root.descendants())
                .map(process -> Path.of("/proc/" + process.pid()))
                .toList();
    }
}
