package io.ballast.core.table;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.IpAddress;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Random;
import java.util.zip.CRC32;
import org.junit.jupiter.api.Test;

class KeyHashTest {
    /** Of every length round the limits of MD5's block and of the scratch space, with broken surrogates too. */
    @Test
    void everyStringHashesAsTheJdkHashesItsBytes() throws Exception {
        Random random = new Random(1);
        for (String alphabet : new String[] {"az09:\0\177", "a\200\u07ff\u0800\uffff\ud83d\ude00", "\u20ac"}) {
            for (int length = 0; length < 300; length++) {
                char[] chars = new char[length];
                for (int at = 0; at < length; at++) {
                    chars[at] = alphabet.charAt(random.nextInt(alphabet.length()));
                }
                String key = new String(chars);
                byte[] bytes = key.getBytes(UTF_8);
                long md5 = ByteBuffer.wrap(MessageDigest.getInstance("MD5").digest(bytes))
                        .order(LITTLE_ENDIAN)
                        .getInt();
                CRC32 crc = new CRC32();
                crc.update(bytes);
                assertThat(KeyHash.of(key)).isEqualTo(KeyHash.of(bytes));
                assertThat(KeyHash.ketama(key)).isEqualTo(KeyHash.ketama(bytes)).isEqualTo(md5 << 32);
                assertThat(KeyHash.nginx(key)).isEqualTo(KeyHash.nginx(bytes)).isEqualTo(crc.getValue() << 32);
            }
        }
    }

    @Test
    void theDefaultIsXxh3() {
        assertThat(KeyHash.of("")).isEqualTo(0x2D06800538D394C2L);
        assertThat(KeyHash.of(0x0807060504030201L)).isEqualTo(KeyHash.of(new byte[] {1, 2, 3, 4, 5, 6, 7, 8}));
    }

    @Test
    void anAddressHashesAsNginxPrintsIt() {
        String texts = "0.0.0.0 9.10.99.100 255.255.255.255 203.0.113.7 :: ::1 ::2 ::101 ::0.0.1.2 ::0.1.0.1 ::1:0:0"
                + " 2001:db8::1 2001:db8:0:1:1:1:1:1 2001:db8::1:0:0:1 fe80::";
        for (String text : texts.split(" ")) {
            IpAddress address = IpAddress.parse(text);
            assertThat(KeyHash.nginx(address.high(), address.low())).as(text).isEqualTo(KeyHash.nginx(text));
        }
    }
}
