package io.ballast.dataplane.flow;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.dataplane.model.ProxyProtocol;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

class ProxyTlvsTest {
    private static final String ADDRESSES = "c0000207c00002010fa001bb";
    private static final String CUSTOM = "e00bb8" + "ab".repeat(3000);
    private static final String THEIR_AUTHORITY = "02000178";
    private static final String CHECKSUM = "03000401020304";

    private static byte[] header(String tlvs) {
        String rest = ADDRESSES + tlvs;
        return HexFormat.of().parseHex("0d0a0d0a000d0a515549540a2111" + "%04x".formatted(rest.length() / 2) + rest);
    }

    /** The header moves to another parser in its middle, as in a takeover. */
    private static byte[] relayed(byte[] received, boolean keep, String serverName) {
        Flow flow = new Flow();
        ProxyHeaderParser first = new ProxyHeaderParser();
        ProxyHeaderParser second = new ProxyHeaderParser();
        first.reset(keep);
        second.reset(keep);
        int half = received.length / 2;
        first.parse(ByteBuffer.wrap(received, 0, half), flow);
        second.parse(ByteBuffer.wrap(first.consumed()), flow);
        assertThat(second.parse(ByteBuffer.wrap(received, half, received.length - half), flow))
                .isEqualTo(ProxyHeaderParser.Result.COMPLETE);
        flow.setServerName(serverName);
        ByteBuffer out = ByteBuffer.allocate(ProxyHeaderWriter.maxLength(flow));
        ProxyHeaderWriter.write(ProxyProtocol.Version.V2, flow, out);
        return Arrays.copyOf(out.array(), out.position());
    }

    @Test
    void tlvsArePassedOnOnlyIfAskedForAndWithoutTheChecksum() {
        byte[] received = header(THEIR_AUTHORITY + CHECKSUM + CUSTOM);

        assertThat(relayed(received, false, null)).isEqualTo(header(""));
        assertThat(relayed(received, true, null)).isEqualTo(header(THEIR_AUTHORITY + CUSTOM));
    }

    @Test
    void aKnownServerNameIsTheOneAuthority() {
        assertThat(relayed(header(THEIR_AUTHORITY + CUSTOM), true, "a.b")).isEqualTo(header("020003612e62" + CUSTOM));
    }

    @Test
    void aTlvThatRunsPastTheEndIsDropped() {
        assertThat(relayed(header(THEIR_AUTHORITY + "e000ff00"), true, null)).isEqualTo(header(THEIR_AUTHORITY));
    }
}
