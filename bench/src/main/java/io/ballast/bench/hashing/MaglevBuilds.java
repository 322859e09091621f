package io.ballast.bench.hashing;

import io.ballast.core.table.MaglevTable;
import io.ballast.core.table.Member;
import java.util.List;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** From a list of 1,000 backends to a finished table. */
@State(Scope.Thread)
public class MaglevBuilds {
    /** The number of slots. */
    @Param("65537")
    public int size;

    private final List<Member> members = Inputs.members(Inputs.names(1000));

    @Benchmark
    public MaglevTable build() {
        return MaglevTable.of(members, size);
    }
}
