package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.rig.LoadResult;
import org.junit.jupiter.api.Test;

class RealClientsTest {
    @Test
    void readsWrkWithItsUnitsAndErrors() throws Exception {
        String output = """
                    Latency   1.00ms  200.00us   9.00ms   75.99%
                     50%  800.00us
                     99%    2.50ms
                  5000 requests in 2.00s, 1.00MB read
                  Socket errors: connect 1, read 2, write 3, timeout 4
                  Non-2xx or 3xx responses: 5
                Requests/sec:   2500.00
                """;

        assertThat(RealClients.readWrk(output)).isEqualTo(new LoadResult(5000, 2, 15, 800, 2500));
    }

    @Test
    void readsRedisColumns() throws Exception {
        String output = "\"GET\",\"500.00\",\"0.6\",\"0.1\",\"0.5\",\"1.0\",\"2.0\",\"3.0\"\n";

        assertThat(RealClients.readRedis(output, 1000)).isEqualTo(new LoadResult(1000, 2, 0, 500, 2000));
    }
}
