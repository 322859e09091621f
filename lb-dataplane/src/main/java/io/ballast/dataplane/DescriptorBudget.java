package io.ballast.dataplane;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** Turns the descriptor limit into a cap on connections. */
final class DescriptorBudget {
    private static final int WITHOUT_A_LIMIT = 1 << 19;
    private static final int MIN_RESERVE = 96;
    private static final int MAX_RESERVE = 4096;
    private static final int PER_WORKER = 8;

    private DescriptorBudget() {}

    static int maxConnections(int workers) {
        return ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
                ? maxConnections(unix.getMaxFileDescriptorCount(), workers)
                : WITHOUT_A_LIMIT;
    }

    /** A connection takes two. A sixteenth is kept for the JVM, health checks, the control API, logs and pipes. */
    static int maxConnections(long limit, int workers) {
        long reserve = Math.max(MIN_RESERVE, Math.min(MAX_RESERVE, limit / 16)) + (long) PER_WORKER * workers;
        return (int) Math.max(1, Math.min((limit - reserve) / 2, 1 << 22));
    }
}
