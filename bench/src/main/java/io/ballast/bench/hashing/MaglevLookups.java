package io.ballast.bench.hashing;

import com.google.common.hash.Hashing;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.FlowHash;
import io.ballast.core.table.Table;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Setup;

/** From a 5-tuple to a backend. Guava's jump is given our flow hash, so only the placement differs. */
@SuppressWarnings("NullAway.Init") // JMH calls setUp.
public class MaglevLookups extends Lookups {
    private static final long IPV4_MAPPED = 0xFFFFL << 32;

    private final long[] keys = Inputs.keys();
    private final Endpoint listener = Endpoint.parse("192.0.2.1:443");
    private String[] nodes;
    private Table table;

    @Setup
    public void setUp() {
        nodes = Inputs.names(size);
        table = Inputs.maglev(nodes);
    }

    @Benchmark
    public String ours() {
        return nodes[table.lookup(nextFlow())];
    }

    @Benchmark
    public String peer() {
        return nodes[Hashing.consistentHash(nextFlow(), nodes.length)];
    }

    /** A key's high half is a client's IPv4 address, and its low 16 bits are the port. */
    private long nextFlow() {
        long key = keys[nextKey()];
        return FlowHash.fiveTuple(
                FlowHash.TCP,
                0,
                IPV4_MAPPED | key >>> 32,
                (int) key,
                listener.address().high(),
                listener.address().low(),
                listener.port());
    }
}
