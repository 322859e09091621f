package io.ballast.bench.hashing;

import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** A benchmark of lookups from a key to a node. Each call takes the next key. */
@State(Scope.Thread)
public abstract class Lookups {
    @Param("512")
    public int size;

    private int calls;

    final int nextKey() {
        return calls++ & (Inputs.KEYS - 1);
    }
}
