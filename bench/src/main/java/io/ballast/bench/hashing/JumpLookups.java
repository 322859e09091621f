package io.ballast.bench.hashing;

import com.google.common.hash.Hashing;
import io.ballast.core.table.JumpTable;
import io.ballast.core.table.Table;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Setup;

/** From a 64-bit hash to a node. */
@SuppressWarnings("NullAway.Init") // JMH calls setUp.
public class JumpLookups extends Lookups {
    private final long[] keys = Inputs.keys();
    private String[] nodes;
    private Table table;

    @Setup
    public void setUp() {
        nodes = Inputs.names(size);
        table = JumpTable.of(Inputs.members(nodes));
    }

    @Benchmark
    public String ours() {
        return nodes[table.lookup(keys[nextKey()])];
    }

    @Benchmark
    public String peer() {
        return nodes[Hashing.consistentHash(keys[nextKey()], nodes.length)];
    }
}
