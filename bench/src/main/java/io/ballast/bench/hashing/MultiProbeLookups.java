package io.ballast.bench.hashing;

import static java.util.stream.Collectors.toMap;

import com.linkedin.d2.balancer.util.hashing.MPConsistentHashRing;
import io.ballast.core.table.KeyHash;
import io.ballast.core.table.MultiProbeTable;
import io.ballast.core.table.MutableMultiProbe;
import io.ballast.core.table.Table;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Setup;

/** From an int, which is the key that LinkedIn's ring takes, to a node. Both sides hash the key. */
@SuppressWarnings("NullAway.Init") // JMH calls setUp.
public class MultiProbeLookups extends Lookups {
    private static final int PEER_WEIGHT = 100;
    private static final int PEER_POINTS_PER_HOST = 1;

    private final int[] keys =
            Arrays.stream(Inputs.keys()).mapToInt(key -> (int) key).toArray();
    private String[] nodes;
    private Table table;
    private MutableMultiProbe<String> set;
    private MPConsistentHashRing<String> ring;

    @Setup
    public void setUp() {
        nodes = Inputs.names(size);
        table = MultiProbeTable.of(Inputs.members(nodes), Inputs.PROBES);
        set = MultiProbeChanges.filled(nodes);
        ring = new MPConsistentHashRing<>(
                Arrays.stream(nodes).collect(toMap(node -> node, node -> PEER_WEIGHT)),
                Inputs.PROBES,
                PEER_POINTS_PER_HOST);
    }

    @Benchmark
    public String ours() {
        return nodes[table.lookup(KeyHash.of(keys[nextKey()]))];
    }

    @Benchmark
    public @Nullable String mutable() {
        return set.lookup(KeyHash.of(keys[nextKey()]));
    }

    @Benchmark
    public String peer() {
        return ring.get(keys[nextKey()]);
    }
}
