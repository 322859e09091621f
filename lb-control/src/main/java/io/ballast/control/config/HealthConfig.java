package io.ballast.control.config;

import java.time.Duration;
import java.util.Optional;
import java.util.OptionalInt;

/**
 * How a service's backends are checked.
 *
 * @param port empty when each backend is checked on its own port
 * @param rise consecutive successes that bring a backend back
 * @param fall consecutive failures that take it out
 * @param initialRise consecutive successes that a new backend needs while another backend of the service is serving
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
        int initialRise,
        ProbeSpec.Http http,
        ProbeSpec.Script script) {
    /** Why a UDP service cannot be checked like this, with the fix; empty if it can. */
    Optional<String> validateForUdp(boolean everyBackendHasHealthPort) {
        return type == HealthType.NONE || port.isPresent() || everyBackendHasHealthPort
                ? Optional.empty()
                : Optional.of(
                        "health checks go over TCP; name a TCP port of the backends, as in 'health: {port: 8080}', or set 'health: {type: none}'");
    }

    public ProbeSpec spec() {
        return switch (type) {
            case HTTP -> http;
            case SCRIPT -> script;
            case TCP, NONE -> new ProbeSpec.None();
        };
    }
}
