package io.ballast.dataplane.flow;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.flow.ProxyHeaderFuzzer.Parsed;
import io.ballast.dataplane.flow.ProxyHeaderParser.Result;
import io.ballast.dataplane.model.ProxyProtocol;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ProxyHeaderTest {
    private static final String V2 = "0d0a0d0a000d0a515549540a";
    private static final String TCP4 = "c0000207 c0000201 0fa0 01bb";

    private static Parsed parse(byte[] input) {
        ProxyHeaderFuzzer.fuzzerTestOneInput(input);
        return ProxyHeaderFuzzer.parse(input, () -> input.length, new Flow());
    }

    private static byte[] hex(String digits) {
        return HexFormat.of().parseHex(digits.replace(" ", ""));
    }

    private static Flow anyFlow(Random random) {
        Flow flow = new Flow();
        for (Address address : List.of(flow.source(), flow.destination())) {
            address.setIpv4(random.nextInt(), random.nextInt(65_536));
            if (random.nextBoolean()) {
                address.set(random.nextBoolean() ? random.nextLong() : 0, random.nextLong(), address.port());
            }
        }
        return flow;
    }

    private static byte[] anyHeader(Flow flow, Random random) {
        return ProxyHeaderFuzzer.write(
                random.nextBoolean() ? ProxyProtocol.Version.V1 : ProxyProtocol.Version.V2, flow);
    }

    @Property(seed = "1", tries = 2000)
    void aHeaderReadsBackInAnyPiecesAndLeavesThePayload(@ForAll Random random, @ForAll byte[] payload) {
        Flow flow = anyFlow(random);
        byte[] header = anyHeader(flow, random);
        byte[] stream = ByteBuffer.allocate(header.length + payload.length)
                .put(header)
                .put(payload)
                .array();
        String addresses = flow.source().toEndpoint() + " " + flow.destination().toEndpoint();
        assertThat(ProxyHeaderFuzzer.parse(stream, () -> random.nextInt(30), new Flow()))
                .isEqualTo(new Parsed(Result.COMPLETE, header.length, addresses));
    }

    @Property(seed = "2", tries = 5000)
    void aDamagedHeaderGetsOneResultHoweverItIsSplit(@ForAll Random random) {
        byte[] header = anyHeader(anyFlow(random), random);
        byte[] damaged = Arrays.copyOf(header, random.nextInt(200));
        for (int i = random.nextInt(3); i >= 0 && damaged.length > 0; i--) {
            damaged[random.nextInt(Math.min(header.length, damaged.length))] =
                    (byte) random.nextInt(random.nextBoolean() ? 64 : 256);
        }
        ProxyHeaderFuzzer.fuzzerTestOneInput(damaged);
    }

    @Property(seed = "3")
    void garbageIsNeverBelieved(@ForAll byte[] garbage) {
        assertThat(parse(garbage).result()).isNotEqualTo(Result.COMPLETE);
    }

    @ParameterizedTest
    @CsvSource({
        "PROXY TCP4 192.0.2.7 192.0.2.1 4000 443, COMPLETE, 192.0.2.7:4000 192.0.2.1:443",
        "PROXY TCP6 2001:DB8::7 ::ffff:192.0.2.1 0 65535, COMPLETE, [2001:db8::7]:0 192.0.2.1:65535",
        "PROXY UNKNOWN, COMPLETE,",
        "PROXY UNKNOWN anything at all, COMPLETE,",
        "PROXY TCP4 ::1 ::1 1 2, MALFORMED,",
        "PROXY TCP6 192.0.2.7 192.0.2.1 1 2, MALFORMED,",
        "PROXY TCP4 localhost 192.0.2.1 1 2, MALFORMED,",
        "PROXY TCP4 192.0.2.7 192.0.2.1 1 65536, MALFORMED,",
        "PROXY TCP4 192.0.2.7 192.0.2.1 01 2, MALFORMED,",
        "PROXY TCP4 192.0.2.7 192.0.2.1 +1 2, MALFORMED,",
        "PROXY TCP4 192.0.2.7  192.0.2.1 1 2, MALFORMED,",
        "PROXY UDP4 192.0.2.7 192.0.2.1 1 2, MALFORMED,",
        "'PROXY ', MALFORMED,",
        "proxy TCP4 192.0.2.7 192.0.2.1 1 2, MISSING,"
    })
    void readsVersion1(String line, Result result, String addresses) {
        Parsed parsed = parse((line + "\r\n").getBytes(StandardCharsets.US_ASCII));
        assertThat(parsed.result()).isEqualTo(result);
        assertThat(parsed.addresses()).isEqualTo(addresses == null ? ProxyHeaderFuzzer.UNTOUCHED : addresses);
    }

    @ParameterizedTest
    @CsvSource({
        "21 11 000c" + TCP4 + ", COMPLETE, 192.0.2.7:4000 192.0.2.1:443",
        "21 11 0011" + TCP4 + "ea 0002 abcd, COMPLETE, 192.0.2.7:4000 192.0.2.1:443",
        "20 00 0000, COMPLETE,",
        "20 11 000c" + TCP4 + ", COMPLETE,",
        "21 00 0002 abcd, COMPLETE,",
        "21 11 0011" + TCP4 + ", INCOMPLETE,",
        "21 21 000c, MALFORMED,",
        "22 11 000c, MALFORMED,",
        "11 11 000c, MALFORMED,",
        "21 41 000c, MALFORMED,",
        "21 11 0ff0, INCOMPLETE,",
        "21 11 0ff1, OVERSIZED,"
    })
    void readsVersion2(String digits, Result result, String addresses) {
        byte[] header = hex(V2 + digits);
        assertThat(parse(header))
                .isEqualTo(
                        new Parsed(result, header.length, addresses == null ? ProxyHeaderFuzzer.UNTOUCHED : addresses));
    }

    @Test
    void aHeaderThatWeSendUsesOneFamily() {
        Flow flow = new Flow();
        flow.source().set(Endpoint.parse("192.0.2.7:4000"));
        flow.destination().set(Endpoint.parse("[::1]:443"));
        assertThat(ProxyHeaderFuzzer.write(ProxyProtocol.Version.V1, flow))
                .asString()
                .isEqualTo("PROXY TCP6 ::ffff:192.0.2.7 ::1 4000 443\r\n");
        assertThat(ProxyHeaderFuzzer.write(ProxyProtocol.Version.V2, flow))
                .isEqualTo(
                        hex(V2 + "21 21 0024" + "00".repeat(10) + "ffff c0000207" + "00".repeat(15) + "01 0fa0 01bb"));
    }
}
