package io.ballast.core.table;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The rings and jump, against what other implementations produced. */
class VectorsTest {
    @Test
    void jumpGivesThePapersBuckets() throws IOException {
        List<String[]> rows = Vectors.csv("jump-hash.csv");
        assertThat(rows).hasSize(104);
        for (String[] row : rows.subList(1, rows.size())) {
            long key = Long.parseUnsignedLong(row[0]);
            int buckets = Integer.parseInt(row[1]);
            int bucket = buckets <= 2000
                    ? JumpTable.of(Fixtures.members(buckets, i -> 1)).lookup(key)
                    : JumpTable.bucket(key, buckets);
            assertThat(bucket).as(String.join(",", row)).isEqualTo(Integer.parseInt(row[2]));
        }
    }

    @Test
    void ketamaHasExactlyThesePoints() throws IOException {
        JsonNode points = Vectors.json("ketama-hashes.json");
        List<Member> members = IntStream.rangeClosed(101, 104)
                .mapToObj(host -> new Member("192.168.1." + host + ":11210", 1))
                .toList();
        Table ring = RingTable.ketama(members);
        assertThat(points).hasSize(640);
        long previous = points.get(639).get("hash").asLong();
        double[] arcs = new double[members.size()];
        for (JsonNode point : points) {
            long position = point.get("hash").asLong();
            int owner = members.indexOf(new Member(point.get("hostname").asText(), 1));
            assertThat(ring.lookup((previous + 1) << 32)).isEqualTo(owner);
            assertThat(ring.lookup(position << 32)).isEqualTo(owner);
            assertThat(ring.lookup(position << 32 | 0xFFFFFFFFL)).isEqualTo(owner);
            arcs[owner] += ((position - previous) & 0xFFFFFFFFL) * 0x1p-32;
            previous = position;
        }
        assertThat(ring.shares(Fixtures.ALL)).isEqualTo(arcs);
    }

    @Test
    void nginxSentTheseKeysToTheSameServers() throws IOException {
        List<String[]> rows = Vectors.csv("sample-nginx-upstream.csv");
        List<Member> members = IntStream.rangeClosed(1, 9)
                .mapToObj(host -> new Member("10.0.0." + host + ":443", 100))
                .toList();
        Table ring = RingTable.nginx(members);
        assertThat(rows).hasSize(1001);
        for (String[] row : rows) {
            assertThat(members.get(ring.lookup(KeyHash.nginx(row[0]))).name())
                    .as(row[0])
                    .isEqualTo(row[1]);
        }
    }
}
