package io.ballast.control.conductor;

import io.ballast.control.api.Health;
import io.ballast.control.api.HealthChange;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A backend's health and {@link TrafficState}, as one process tells another. The components are part of the takeover exchange. */
public record InheritedHealth(
        String service,
        String address,
        Health health,
        @Nullable String reason,
        @Nullable HealthChange change,
        Optional<TrafficState> traffic) {
    public static InheritedHealth of(String service, BackendView backend) {
        return new InheritedHealth(
                service,
                backend.backend().endpoint().toString(),
                backend.health(),
                backend.healthReason(),
                backend.healthChange(),
                Optional.of(backend.traffic()).filter(traffic -> !traffic.equals(TrafficState.PLAIN)));
    }
}
