package io.ballast.dataplane.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.core.flow.IpAddress;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CidrTest {
    @ParameterizedTest
    @CsvSource({
        "192.0.2.0/24, 192.0.2.255, true",
        "192.0.2.0/24, 192.0.3.0, false",
        "192.0.2.0/24, ::ffff:192.0.2.9, true",
        "192.0.2.7, 192.0.2.7, true",
        "192.0.2.7, 192.0.2.6, false",
        "0.0.0.0/0, 203.0.113.1, true",
        "0.0.0.0/0, ::1, false",
        "::/0, 203.0.113.1, false",
        "::/0, 2001:db8::1, true",
        "2001:db8::/32, 2001:db9::, false",
        "2001:db8::/64, 2001:db8::ffff:0:0:1, true",
        "2001:db8::/65, 2001:db8:0:0:8000::, false"
    })
    void containsWhatItsPrefixCovers(String range, String text, boolean contained) {
        IpAddress address = IpAddress.parse(text);
        assertThat(Cidr.parse(range).contains(address.high(), address.low())).isEqualTo(contained);
    }

    @ParameterizedTest
    @CsvSource({
        "192.0.2.7/24, write 192.0.2.0/24",
        "192.0.2.0/33, from 0 to 32",
        "::/, from 0 to 128",
        "host/8, such as"
    })
    void aBadRangeNamesTheFix(String range, String fix) {
        assertThatThrownBy(() -> Cidr.parse(range)).hasMessageContaining(fix);
    }
}
