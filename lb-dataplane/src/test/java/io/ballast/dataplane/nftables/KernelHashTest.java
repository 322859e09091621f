package io.ballast.dataplane.nftables;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.Protocol;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KernelHashTest {
    /**
     * The slots came from Linux 7.3 on x86-64, with nftables 1.0.6. In a network namespace, each flow's first packet
     * passed {@code meta mark set jhash FIELDS mod 65537 seed 0x62616c6c}, and its mark was read from a set.
     */
    @ParameterizedTest
    @CsvSource({
        "FIVE_TUPLE, TCP, 192.0.2.7:4000, 192.0.2.1:443, 0x3312",
        "FIVE_TUPLE, UDP, 192.0.2.7:4000, 192.0.2.1:443, 0xaeef",
        "SOURCE_IP, TCP, 192.0.2.7:4000, 192.0.2.1:443, 0x6bdf",
        "SOURCE_IP, UDP, 192.0.2.7:4000, 192.0.2.1:443, 0x6bdf",
        "FIVE_TUPLE, TCP, [2001:db8::7]:4000, [2001:db8::1]:443, 0xe03b",
        "FIVE_TUPLE, UDP, [2001:db8::7]:4000, [2001:db8::1]:443, 0x5278",
        "SOURCE_IP, TCP, [2001:db8::7]:4000, [2001:db8::1]:443, 0xd3b0"
    })
    void aFlowFallsInTheSlotThatTheKernelGivesIt(
            HashKey key, Protocol protocol, String source, String destination, int slot) {
        long hash = KernelHash.of(key, protocol, Endpoint.parse(source), Endpoint.parse(destination));

        assertThat(Math.multiplyHigh(hash >>> 1, 2 * 65_537L)).isEqualTo(slot);
    }

    @Test
    void theRuleHashesTheFieldsThatThoseSlotsCameFrom() {
        assertThat(KernelHash.fields(HashKey.SOURCE_IP, Family.IPV4)).containsExactly(Field.source(Family.IPV4));
        assertThat(KernelHash.fields(HashKey.FIVE_TUPLE, Family.IPV6))
                .containsExactly(
                        Field.source(Family.IPV6),
                        Field.SOURCE_PORT,
                        Field.destination(Family.IPV6),
                        Field.DESTINATION_PORT,
                        Field.PROTOCOL);
    }
}
