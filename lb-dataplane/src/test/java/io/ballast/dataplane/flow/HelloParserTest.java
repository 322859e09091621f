package io.ballast.dataplane.flow;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.dataplane.flow.HelloFuzzer.Parsed;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import org.junit.jupiter.api.Test;

class HelloParserTest {
    private static final Parsed NO_NAME = new Parsed(true, null);

    private final Random random = new Random(1);

    private static Parsed parse(byte[] input) {
        return HelloFuzzer.parse(input, () -> input.length);
    }

    @Test
    void theJdksHelloGivesItsName() throws Exception {
        SSLEngine client = SSLContext.getDefault().createSSLEngine("Shop.Example", 443);
        client.setUseClientMode(true);
        ByteBuffer hello = ByteBuffer.allocate(20_000);
        client.wrap(ByteBuffer.allocate(0), hello);

        assertThat(parse(Arrays.copyOf(hello.array(), hello.position()))).isEqualTo(new Parsed(true, "shop.example"));
    }

    @Test
    void anySizeInAnyRecordsAndPiecesGivesTheName() {
        for (int round = 0; round < 1000; round++) {
            int recordBytes = 1 + random.nextInt(random.nextBoolean() ? 9 : 16_384);
            byte[] hello =
                    Hellos.of("WWW.Shop.example.", random.nextInt(recordBytes < 100 ? 3000 : 60_000), recordBytes);
            int most = random.nextBoolean() ? 40 : 40_000;

            assertThat(HelloFuzzer.parse(hello, () -> 1 + random.nextInt(most)))
                    .isEqualTo(new Parsed(true, "www.shop.example"));
        }
    }

    @Test
    void aHelloIsAwaitedUpToTheLastByteOfItsNameAndOneWithoutANameEnds() {
        byte[] hello = Hellos.of("a.example", 20, 50);
        int nameEnd = new String(hello, StandardCharsets.ISO_8859_1).indexOf("example") + "example".length();

        for (int length = 1; length <= hello.length; length++) {
            assertThat(parse(Arrays.copyOf(hello, length)).done()).isEqualTo(length >= nameEnd);
        }
        assertThat(parse(Hellos.of(null))).isEqualTo(NO_NAME);
    }

    @Test
    void whatIsNoHelloOrHasNoUsableNameEndsWithoutOne() {
        assertThat(parse("G".getBytes(StandardCharsets.US_ASCII))).isEqualTo(NO_NAME);
        assertThat(parse(new byte[] {22, 3, 1, 0, 0})).isEqualTo(NO_NAME);
        assertThat(parse(Hellos.of("a.example", 65_500 - 100, 1000))).isEqualTo(NO_NAME);
        for (String name :
                List.of("", ".", "a\nb.example", "a b", "caf\u00e9.example", "a\0.example", "a".repeat(256))) {
            assertThat(parse(Hellos.of(name))).as(name).isEqualTo(NO_NAME);
        }
    }

    @Test
    void garbageAndDamagedHellosKeepTheInvariants() {
        for (int round = 0; round < 5000; round++) {
            byte[] input = Hellos.of("a.example", random.nextInt(10), 1 + random.nextInt(200));
            for (int damage = random.nextInt(4); damage >= 0; damage--) {
                input[random.nextInt(input.length)] = (byte) random.nextInt();
            }
            if (round % 10 == 0) {
                random.nextBytes(input);
            }
            HelloFuzzer.fuzzerTestOneInput(input);
        }
    }
}
