package io.ballast.dataplane.flow;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.dataplane.flow.ProxyHeaderParser.Result;
import io.ballast.dataplane.model.ProxyProtocol;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntSupplier;

/** What must hold for any input. Jazzer runs it in the {@code fuzz} profile, and the property tests on every build. */
public final class ProxyHeaderFuzzer {
    static final String UNTOUCHED = "[::]:0 [::]:0";

    record Parsed(Result result, int consumed, String addresses) {}

    private ProxyHeaderFuzzer() {}

    public static void fuzzerTestOneInput(byte[] input) {
        Flow flow = new Flow();
        Parsed whole = parse(input, () -> input.length, flow);
        assertThat(parse(input, () -> 1, new Flow())).isEqualTo(whole);
        assertThat(whole.consumed()).isLessThanOrEqualTo(ProxyHeaderParser.MAX_V2_LENGTH);
        if (whole.result() != Result.COMPLETE) {
            assertThat(whole.addresses()).isEqualTo(UNTOUCHED);
        }
        for (ProxyProtocol.Version version : List.of(ProxyProtocol.Version.V1, ProxyProtocol.Version.V2)) {
            byte[] again = write(version, flow);
            assertThat(parse(again, () -> again.length, new Flow()))
                    .isEqualTo(new Parsed(Result.COMPLETE, again.length, whole.addresses()));
        }
    }

    static byte[] write(ProxyProtocol.Version version, Flow flow) {
        ByteBuffer out = ByteBuffer.allocate(ProxyHeaderParser.MAX_V1_LENGTH);
        ProxyHeaderWriter.write(version, flow, out);
        return Arrays.copyOf(out.array(), out.position());
    }

    static Parsed parse(byte[] input, IntSupplier pieceLengths, Flow flow) {
        ProxyHeaderParser parser = new ProxyHeaderParser();
        ByteBuffer piece = ByteBuffer.wrap(input).limit(0);
        Result result = Result.INCOMPLETE;
        while (result == Result.INCOMPLETE && piece.limit() < input.length) {
            result = parser.parse(piece.limit(Math.min(input.length, piece.limit() + pieceLengths.getAsInt())), flow);
        }
        return new Parsed(
                result,
                piece.position(),
                flow.source().toEndpoint() + " " + flow.destination().toEndpoint());
    }
}
