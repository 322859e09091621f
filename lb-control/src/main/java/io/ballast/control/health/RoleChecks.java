package io.ballast.control.health;

import io.ballast.control.config.ProbeSpec;
import java.util.regex.Pattern;

/** Recognises the checks that ask a database for its role, and the failures that only say that it has another. */
public final class RoleChecks {
    static final String IS_PRIMARY = "is a primary, but the check wants a replica";
    static final String IS_REPLICA = "is a replica, but the check wants a primary";

    /** The paths at which Patroni answers 200 or 503 by a node's role. */
    private static final Pattern PATRONI_PATH = Pattern.compile(
            "/(primary|master|leader|read-write|standby-leader|replica|a?sync(hronous)?|quorum)(\\?.*)?");

    private RoleChecks() {}

    public static boolean asksForRole(ProbeSpec spec) {
        return spec instanceof ProbeSpec.Database database
                ? database.role() != ProbeSpec.Role.ANY
                : spec instanceof ProbeSpec.Http http
                        && PATRONI_PATH.matcher(http.path()).matches();
    }

    /** For a check that {@link #asksForRole}, given why it failed. */
    public static boolean isOtherRole(ProbeSpec spec, String reason) {
        return spec instanceof ProbeSpec.Http
                ? reason.startsWith(HttpProtocol.wrongStatus(503))
                : reason.startsWith(IS_PRIMARY) || reason.startsWith(IS_REPLICA);
    }
}
