package io.ballast.control.config;

import java.time.Duration;
import java.util.OptionalInt;

/**
 * How a service's backends are checked.
 *
 * @param port empty when each backend is checked on its own port
 * @param rise consecutive successes that bring a backend back
 * @param fall consecutive failures that take it out
 * @param http has an effect only with that type
 * @param script has an effect only with that type
 */
public record HealthConfig(
        HealthType type,
        OptionalInt port,
        Duration interval,
        Duration timeout,
        int rise,
        int fall,
        ProbeSpec.Http http,
        ProbeSpec.Script script) {
    public ProbeSpec spec() {
        return switch (type) {
            case HTTP -> http;
            case SCRIPT -> script;
            case TCP, NONE -> new ProbeSpec.None();
        };
    }
}
