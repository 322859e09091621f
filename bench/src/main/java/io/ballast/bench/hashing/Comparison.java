package io.ballast.bench.hashing;

import java.util.List;
import java.util.function.IntUnaryOperator;

/**
 * Benchmarks of one class that run side by side at each size.
 *
 * @param ours our methods, each a row of the table
 * @param peer whose code the class's method {@code peer} calls; empty for the timings that are not lookups
 * @param target how many times as fast as the peer ours must be at a size, or 0
 */
record Comparison(
        String name,
        Class<?> benchmarks,
        List<String> ours,
        String peer,
        List<Integer> sizes,
        IntUnaryOperator target) {
    private static final List<Integer> BACKENDS = List.of(8, 512, 8192);
    private static final List<Integer> NODES = List.of(8, 512, 8192, 100_000);

    static final List<Comparison> ALL = List.of(
            new Comparison("multi-probe", MultiProbeLookups.class, List.of("ours", "mutable"), "d2", NODES, size -> 3),
            new Comparison("ketama", KetamaLookups.class, List.of("ours"), "spymemcached", BACKENDS, size -> 2),
            new Comparison("jump", JumpLookups.class, List.of("ours"), "Guava", BACKENDS, size -> 1),
            new Comparison(
                    "maglev",
                    MaglevLookups.class,
                    List.of("ours"),
                    "Guava jump",
                    BACKENDS,
                    size -> size == 512 ? 3 : 0),
            timing("multi-probe-change", MultiProbeChanges.class, NODES, "add", "remove"),
            timing("maglev-build", MaglevBuilds.class, List.of(65_537, 655_373), "build"),
            timing("maglev-republish", MaglevFailures.class, BACKENDS, "republish"));

    private static Comparison timing(String name, Class<?> benchmarks, List<Integer> sizes, String... methods) {
        return new Comparison(name, benchmarks, List.of(methods), "", sizes, size -> 0);
    }

    boolean hasPeer() {
        return !peer.isEmpty();
    }

    int operationsPerCall(int size) {
        return benchmarks == MultiProbeChanges.class ? size : 1;
    }

    String label(String method) {
        return method.equals(ours.get(0)) && (hasPeer() || ours.size() == 1) ? name : name + " " + method;
    }
}
