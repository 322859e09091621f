package io.ballast.control.simulate;

import io.ballast.control.config.Algorithm;
import io.ballast.core.table.Member;
import io.ballast.core.table.ModuloTable;
import io.ballast.core.table.Table;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What can be simulated: every algorithm of the balancer that hashes, and modulo as the baseline. */
public enum Scheme {
    MAGLEV(Algorithm.MAGLEV),
    MULTI_PROBE(Algorithm.MULTI_PROBE),
    BOUNDED_LOAD(Algorithm.BOUNDED_LOAD),
    RING(Algorithm.RING),
    NGINX_RING(Algorithm.NGINX_RING),
    RENDEZVOUS(Algorithm.RENDEZVOUS),
    JUMP(Algorithm.JUMP),
    MODULO(null);

    private final @Nullable Algorithm algorithm;

    Scheme(@Nullable Algorithm algorithm) {
        this.algorithm = algorithm;
    }

    public static List<String> names() {
        return Arrays.stream(values()).map(Scheme::toString).toList();
    }

    public static Optional<Scheme> named(String name) {
        return Arrays.stream(values())
                .filter(scheme -> scheme.toString().equals(name))
                .findFirst();
    }

    /** Builds the table with the code that builds a balancer's. */
    public Table build(Settings settings, List<Member> members) {
        return algorithm == null
                ? ModuloTable.of(members)
                : settings.with(algorithm).table(members);
    }

    /** Why a balancer would refuse these members; empty if it would not. */
    public Optional<String> objection(Settings settings, List<Member> members) {
        return algorithm == null ? Optional.empty() : settings.with(algorithm).objection(members);
    }

    @Override
    public String toString() {
        return algorithm == null ? "modulo" : algorithm.toString();
    }
}
