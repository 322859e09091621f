package io.ballast.dataplane.model;

import java.util.List;
import java.util.Locale;

/**
 * Where the program of {@code forwarding: direct} runs.
 *
 * @param interfaces those on which clients' packets arrive
 * @param maxFlows how many flows it has room to remember
 */
public record DirectSettings(List<String> interfaces, Hook hook, int maxFlows) {
    public static final int MAX_FLOWS = 30_000_000;

    /** Its {@code toString} is as users write it. */
    public enum Hook {
        TC,
        XDP;

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }
}
