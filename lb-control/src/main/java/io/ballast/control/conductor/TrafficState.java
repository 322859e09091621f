package io.ballast.control.conductor;

import io.ballast.control.api.Ejection;
import io.ballast.control.config.BackendSettings;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What decides a backend's traffic beside its health and the file. The components are part of the takeover exchange.
 *
 * @param writer under {@code failback: close} or {@code never}, it may have connections: its priority is in use, or was when it was drained
 * @param ejections how many it has had lately, each of which doubles the next
 * @param slowStartEpochMs when its slow start began, if it is in one
 * @param removedWith the settings that it had, if it is leaving
 */
public record TrafficState(
        boolean writer,
        @Nullable Ejection ejected,
        int ejections,
        Optional<Long> slowStartEpochMs,
        Optional<BackendSettings> removedWith) {
    static final TrafficState PLAIN = new TrafficState(false, null, 0, Optional.empty(), Optional.empty());
}
