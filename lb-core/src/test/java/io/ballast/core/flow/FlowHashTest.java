package io.ballast.core.flow;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.SplittableRandom;
import java.util.function.ToLongFunction;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FlowHashTest {
    private static final long IPV4 = 0xFFFF_0000_0000L;
    private static final int[] FIELD_BITS = {64, 64, 8, 16, 64, 64, 16};

    /** These values are a promise to every running cluster. If one fails, mend the code. */
    @ParameterizedTest
    @CsvSource({
        "6, 192.0.2.1:40000, 198.51.100.7:443, d0781fab8bd62376, 4d70293b45752f29",
        "6, [::ffff:c000:201]:40000, 198.51.100.7:443, d0781fab8bd62376, 4d70293b45752f29",
        "17, 192.0.2.1:40000, 198.51.100.7:443, 393114f04ef1496e, 4d70293b45752f29",
        "6, 198.51.100.7:443, 192.0.2.1:40000, 86376ee203779dcb, 6de5ad07075b73f9",
        "6, [2001:db8::1]:65535, [fe80::8000:0:0:2]:1, 491b5825ae9b90e7, 0ce9ee1052e91e08",
        "17, [::]:0, [::]:0, 3353d35234937e79, 2774efc8d7a18ccd",
    })
    void neverChanges(int protocol, String from, String to, String fiveTuple, String sourceIp) {
        IpAddress source = Endpoint.parse(from).address();
        IpAddress destination = Endpoint.parse(to).address();
        long hash = FlowHash.fiveTuple(
                protocol,
                source.high(),
                source.low(),
                Endpoint.parse(from).port(),
                destination.high(),
                destination.low(),
                Endpoint.parse(to).port());
        assertThat("%016x".formatted(hash)).isEqualTo(fiveTuple);
        assertThat("%016x".formatted(FlowHash.sourceIp(source.high(), source.low())))
                .isEqualTo(sourceIp);
    }

    @Test
    void everyInputBitFlipsEveryOutputBitHalfTheTime() {
        for (int field = 0; field < FIELD_BITS.length; field++) {
            assertAvalanche(field, FlowHashTest::fiveTuple);
        }
        for (int field = 0; field < 2; field++) {
            assertAvalanche(field, flow -> FlowHash.sourceIp(flow[0], flow[1]));
        }
    }

    @Test
    void neighbouringFlowsSpreadEvenlyWithoutCollisions() {
        int count = 1 << 18;
        assertUniform(LongStream.range(0, count)
                .map(n -> fiveTuple(new long[] {0, IPV4 + (n >> 10), 6, 32_768 + n % 1024, 0, IPV4 + 1, 443})));
        assertUniform(LongStream.range(0, count).map(n -> FlowHash.sourceIp(0, IPV4 + (n << 8))));
        assertUniform(LongStream.range(0, count).map(n -> FlowHash.sourceIp((0x2001_0db8L << 32) + n, 1)));
    }

    private static void assertAvalanche(int field, ToLongFunction<long[]> hash) {
        SplittableRandom random = new SplittableRandom(field);
        for (int bit = 0; bit < FIELD_BITS[field]; bit++) {
            int[] flips = new int[Long.SIZE];
            for (int trial = 0; trial < 2000; trial++) {
                long[] flow = {0, IPV4 + random.nextInt(1 << 24), 6, random.nextInt(1 << 16), 0, IPV4 + 1, 80};
                long before = hash.applyAsLong(flow);
                flow[field] ^= 1L << bit;
                long changed = before ^ hash.applyAsLong(flow);
                for (int out = 0; out < Long.SIZE; out++) {
                    flips[out] += (int) (changed >>> out & 1);
                }
            }
            for (int count : flips) {
                // 5.4 standard deviations either way.
                assertThat(count).as("field %d, bit %d", field, bit).isBetween(880, 1120);
            }
        }
    }

    private static void assertUniform(LongStream stream) {
        long[] hashes = stream.sorted().toArray();
        int[] buckets = new int[1024];
        int collisions = 0;
        for (int i = 0; i < hashes.length; i++) {
            buckets[(int) (hashes[i] >>> 54)]++;
            collisions += i > 0 && hashes[i] == hashes[i - 1] ? 1 : 0;
        }
        double expected = (double) hashes.length / buckets.length;
        double chiSquare = 0;
        for (int count : buckets) {
            chiSquare += (count - expected) * (count - expected) / expected;
        }
        assertThat(collisions).isZero();
        // The mean is 1,023 and the standard deviation 45.
        assertThat(chiSquare).isBetween(840.0, 1200.0);
    }

    /** Takes the source's halves, the protocol, the source's port, and the destination's halves and port. */
    private static long fiveTuple(long[] flow) {
        return FlowHash.fiveTuple((int) flow[2], flow[0], flow[1], (int) flow[3], flow[4], flow[5], (int) flow[6]);
    }
}
