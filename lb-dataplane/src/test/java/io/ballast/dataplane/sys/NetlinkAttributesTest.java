package io.ballast.dataplane.sys;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The headers below are little-endian, as on both supported architectures. */
class NetlinkAttributesTest {
    private static final HexFormat HEX = HexFormat.of();

    private static NetlinkAttributes parse(String digits) {
        return new NetlinkAttributes(ByteBuffer.wrap(HEX.parseHex(digits.replace(" ", ""))));
    }

    @Test
    void textEndsWithAZeroAndPaddingIsNotPartOfTheLength() {
        assertThat(HEX.formatHex(NetlinkAttributes.encode(2, "ab"))).isEqualTo("0700020061620000");
        assertThat(parse("0700 0200 616200 00").get(2).text()).isEqualTo("ab");
    }

    @Test
    void theNestedFlagIsWrittenAndIgnoredInALookup() {
        byte[] nested = NetlinkAttributes.nest(3, NetlinkAttributes.encode(1, new byte[] {9}));

        assertThat(HEX.formatHex(nested)).isEqualTo("0c0003800500010009000000");
        assertThat(parse("0c00 0380 0500 0100 09 000000").get(3).get(1).number())
                .isEqualTo(9);
    }

    @Test
    void numbersAreBigEndianAndUnsignedAndPaddingIsSkipped() {
        NetlinkAttributes message = parse("0500 0100 ff 000000  0600 0200 fffe 0000  0c00 0340 0000000180000002");
        List<Long> numbers = new ArrayList<>();

        message.forEach(each -> numbers.add(each.number()));

        assertThat(numbers).containsExactly(255L, 65_534L, 0x1_8000_0002L);
        assertThat(message.get(3).number()).isEqualTo(0x1_8000_0002L);
    }

    @Test
    void anAbsentAttributeReadsAsEmptyAtAnyDepth() {
        NetlinkAttributes message = parse("0500 0100 00 000000");

        assertThat(message.get(1).isPresent()).isTrue();
        assertThat(message.get(2).get(1).isPresent()).isFalse();
        assertThat(message.get(2).number()).isZero();
        assertThat(message.get(2).text()).isEmpty();
    }
}
