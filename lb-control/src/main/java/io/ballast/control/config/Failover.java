package io.ballast.control.config;

import java.time.Duration;
import java.util.Optional;

/** How a service's backends leave its traffic, and come back to it. A slow start of zero is none. */
public record Failover(
        OpenConnections onBackendDown,
        OpenConnections onBackendRemoved,
        WhenAllDown whenAllDown,
        Failback failback,
        Optional<OutlierConfig> outliers,
        Duration slowStart) {}
