package io.ballast.control.config;

import io.ballast.core.table.Member;
import org.jspecify.annotations.Nullable;

/**
 * All that a file or an edit can say of a backend. The components are part of the stored format of edits.
 *
 * @param backup used only while no other backend is serving
 * @param maxConnections null when there is no limit
 */
public record BackendSettings(
        int weight, boolean backup, @Nullable Integer maxConnections, boolean draining) {
    public static final int MAX_WEIGHT = Member.MAX_WEIGHT;
    public static final BackendSettings DEFAULT = new BackendSettings(1, false, null, false);

    public BackendSettings withWeight(int newWeight) {
        return new BackendSettings(newWeight, backup, maxConnections, draining);
    }

    public BackendSettings withDraining(boolean nowDraining) {
        return new BackendSettings(weight, backup, maxConnections, nowDraining);
    }
}
