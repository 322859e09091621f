package io.ballast.core.flow;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class IpAddressTest {
    @ParameterizedTest
    @CsvSource({
        "0.0.0.0, 0.0.0.0",
        "255.255.255.255, 255.255.255.255",
        "::ffff:192.0.2.1, 192.0.2.1",
        "::FFFF:c000:0201, 192.0.2.1",
        "::192.0.2.1, ::c000:201",
        "1:2:3:4:5:6:192.0.2.1, 1:2:3:4:5:6:c000:201",
        "::, ::",
        "0:0:0:0:0:0:0:1, ::1",
        "1::, 1::",
        "2001:0DB8::0001, 2001:db8::1",
        "2001:db8::1:1:1:1:1, 2001:db8:0:1:1:1:1:1",
        "2001:0:0:1:0:0:0:1, 2001:0:0:1::1",
        "2001:db8:0:0:1:0:0:1, 2001:db8::1:0:0:1",
    })
    void readsAsTheJdkDoesAndWritesOneSpelling(String text, String canonical) throws UnknownHostException {
        assertThat(IpAddress.parse(text))
                .isEqualTo(IpAddress.of(InetAddress.getByName(text)))
                .hasToString(canonical);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "localhost",
                "cafe",
                "127.1",
                "1.2.3.4.",
                "1.2.3.4.5",
                "256.0.0.1",
                "010.0.0.1",
                "+1.2.3.4",
                " 1.2.3.4",
                "\u0661.2.3.4",
                "4294967297.0.0.1",
                ":",
                ":::",
                "1::2::3",
                ":1::",
                "::1:",
                "[::1]",
                "fe80::1%lo",
                "::00001",
                "::g",
                "::-1",
                "1:2:3:4:5:6:7",
                "1:2:3:4:5:6:7:8:9",
                "1:2:3:4::5:6:7:8",
                "1.2.3.4::",
                "::1.2.3",
                "::01.2.3.4",
                "1.2.3.4:80"
            })
    void refusesAllButLiterals(String text) {
        assertThat(IpAddress.parse(text)).isNull();
    }

    @Test
    void survivesTextAndInetAddressWithEveryPatternOfZeroGroups() {
        SplittableRandom random = new SplittableRandom(1);
        for (int pattern = 0; pattern < 256; pattern++) {
            long[] halves = new long[2];
            for (int group = 0; group < 8; group++) {
                long bits = (pattern >> group & 1) * random.nextLong(1, 1 << 16);
                halves[group / 4] |= bits << (16 * (group % 4));
            }
            IpAddress address = new IpAddress(halves[0], halves[1]);
            assertThat(IpAddress.parse(address.toString())).isEqualTo(address);
            assertThat(IpAddress.parse(address.toInetAddress().getHostAddress()))
                    .isEqualTo(address);
            assertThat(IpAddress.of(address.toInetAddress())).isEqualTo(address);
        }
    }

    @Test
    void holdsIpv4Mapped() {
        IpAddress address = IpAddress.parse("192.0.2.129");
        assertThat(address).isEqualTo(new IpAddress(0, 0xFFFF_C000_0281L));
        assertThat(address.isIpv4()).isTrue();
        assertThat(address.toInetAddress()).isInstanceOf(Inet4Address.class);
        assertThat(IpAddress.isIpv4(1, address.low())).isFalse();
        assertThat(IpAddress.parse("::1:ffff:192.0.2.129").isIpv4()).isFalse();
    }
}
