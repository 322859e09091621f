package io.ballast.control.config;

import java.util.Optional;
import java.util.OptionalInt;
import java.util.regex.Pattern;

/**
 * One entry of a service's backends. No edit changes its name or its health port, so they are not stored with edits.
 *
 * @param name may stand for the address in commands
 * @param healthPort replaces the service's {@code health.port}
 */
public record BackendConfig(
        Located<BackendReference> address, BackendSettings settings, Optional<String> name, OptionalInt healthPort) {
    /** It has no colon and begins with a letter, so it is never an address or a port. */
    static final Pattern NAME = Pattern.compile("[A-Za-z][A-Za-z0-9._-]{0,62}");

    public static boolean isName(String text) {
        return NAME.matcher(text).matches();
    }
}
