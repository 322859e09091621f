package io.ballast.control.health;

import io.ballast.control.config.ProbeSpec;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** Passes once the expected text has appeared anywhere in the reply. */
final class ScriptProtocol implements ProbeProtocol {
    private final String request;
    private final String wanted;

    ScriptProtocol(ProbeSpec.Script script) {
        this.request = utf8(script.send());
        this.wanted = utf8(script.expect());
    }

    @Override
    public String request() {
        return request;
    }

    @Override
    public @Nullable ProbeResult judge(String reply) {
        return reply.contains(wanted) ? ProbeResult.PASSED : null;
    }

    @Override
    public String expected() {
        return Excerpt.of(wanted);
    }

    private static String utf8(String text) {
        return new String(text.getBytes(StandardCharsets.UTF_8), StandardCharsets.ISO_8859_1);
    }
}
