package io.ballast.control.health;

import io.ballast.control.config.Dialogue;
import org.jspecify.annotations.Nullable;

/** What a probe sends, and how it judges the reply. Both are bytes, held one to a char. */
interface Conversation {
    /** Null if being connected is enough. */
    static @Nullable Conversation of(Check check) {
        if (check.dialogue() instanceof Dialogue.Http http) {
            return new HttpConversation(http, check.target());
        }
        return check.dialogue() instanceof Dialogue.Script script ? new ScriptConversation(script) : null;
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
