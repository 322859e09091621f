package io.ballast.control.cli;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** Numbers for people, the same in every locale. {@code String.format} would take longer to load than to run. */
final class Figures {
    private Figures() {}

    static String percent(double fraction) {
        return fraction > 0 && fraction < 0.0005 ? "<0.1%" : tenths(fraction * 100) + "%";
    }

    static String latency(@Nullable Double seconds) {
        if (seconds == null) {
            return "-";
        }
        long micros = Math.round(seconds * 1e6);
        if (micros < 1000) {
            return micros + "us";
        }
        return micros < 999_950 ? tenths(seconds * 1e3) + "ms" : tenths(seconds) + "s";
    }

    /** The two largest units. */
    static String age(long seconds) {
        long minutes = seconds / 60;
        long hours = minutes / 60;
        if (hours >= 24) {
            return hours / 24 + "d" + hours % 24 + "h";
        }
        if (hours > 0) {
            return hours + "h" + minutes % 60 + "m";
        }
        return minutes > 0 ? minutes + "m" + seconds % 60 + "s" : seconds + "s";
    }

    /** In UTC, as the log has it. */
    static String clock(long epochMs) {
        return Instant.ofEpochSecond(Math.floorDiv(epochMs, 1000)).toString();
    }

    static String bytes(long bytes) {
        if (bytes < 1000) {
            return bytes + "B";
        }
        double value = bytes / 1e3;
        int unit = 0;
        for (; value >= 999.95; unit++) {
            value /= 1e3;
        }
        return tenths(value) + "kMGTPE".charAt(unit) + "B";
    }

    static String count(long count, String noun) {
        return count + " " + noun + (count == 1 ? "" : "s");
    }

    private static String tenths(double value) {
        long tenths = Math.round(value * 10);
        return tenths / 10 + "." + tenths % 10;
    }
}
