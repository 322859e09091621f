package io.ballast.control.health;

import io.ballast.control.config.ProbeSpec;
import org.jspecify.annotations.Nullable;

/** What a probe sends, and how it judges the reply. Both are bytes, held one to a char. */
interface ProbeProtocol {
    /** Null if being connected is enough. */
    static @Nullable ProbeProtocol of(Check check) {
        if (check.spec() instanceof ProbeSpec.Http http) {
            return new HttpProtocol(http, check.target());
        }
        return check.spec() instanceof ProbeSpec.Script script ? new ScriptProtocol(script) : null;
    }

    String request();

    /** Null while the reply so far decides nothing. */
    @Nullable
    ProbeResult judge(String reply);

    /** What the probe waits for, in words that can follow "expected". */
    String expected();

    default ProbeResult mismatch(String reply) {
        return ProbeResult.failed("expected " + expected() + ", but got " + Excerpt.of(reply));
    }
}
