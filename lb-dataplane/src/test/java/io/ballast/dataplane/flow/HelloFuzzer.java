package io.ballast.dataplane.flow;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.function.IntSupplier;

/** What must hold for any input. Jazzer runs it in the {@code fuzz} profile, and the property tests on every build. */
public final class HelloFuzzer {
    record Parsed(boolean done, String serverName) {}

    private HelloFuzzer() {}

    public static void fuzzerTestOneInput(byte[] input) {
        Parsed whole = parse(input, () -> input.length);

        assertThat(parse(input, () -> 1)).isEqualTo(whole);
        assertThat(whole.done() || input.length < HelloParser.MAX_BYTES).isTrue();
        if (whole.serverName() != null) {
            assertThat(whole.done()).isTrue();
            assertThat(whole.serverName()).matches("[!-~&&[^A-Z]]{1,255}");
        }
    }

    static Parsed parse(byte[] input, IntSupplier pieceLengths) {
        HelloParser parser = new HelloParser();
        boolean done = false;
        for (int at = 0, length; at < input.length && !done; at += length) {
            length = Math.min(input.length - at, pieceLengths.getAsInt());
            ByteBuffer piece = ByteBuffer.wrap(input, at, length);
            done = parser.parse(piece);
            assertThat(piece.remaining()).isEqualTo(length);
        }
        return new Parsed(done, parser.serverName());
    }
}
