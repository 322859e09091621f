package io.ballast.bench.hashing;

import io.ballast.core.table.MutableMultiProbe;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** A call adds every node to an empty set, or removes every node from a full one, so resizing is paid for. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH calls setUp.
public class MultiProbeChanges {
    /** A set that is filled afresh, off the clock, for each call. */
    @State(Scope.Thread)
    public static class Full {
        private MutableMultiProbe<String> set;

        @Setup(Level.Invocation)
        public void setUp(MultiProbeChanges changes) {
            set = filled(changes.nodes);
        }
    }

    @Param("512")
    public int size;

    private String[] nodes;

    static MutableMultiProbe<String> filled(String[] nodes) {
        MutableMultiProbe<String> set = new MutableMultiProbe<>(Inputs.PROBES, node -> node);
        for (String node : nodes) {
            set.add(node);
        }
        return set;
    }

    @Setup
    public void setUp() {
        nodes = Inputs.names(size);
    }

    @Benchmark
    public MutableMultiProbe<String> add() {
        return filled(nodes);
    }

    @Benchmark
    public MutableMultiProbe<String> remove(Full full) {
        for (String node : nodes) {
            full.set.remove(node);
        }
        return full.set;
    }
}
