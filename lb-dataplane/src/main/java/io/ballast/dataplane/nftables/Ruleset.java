package io.ballast.dataplane.nftables;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * All that the table should hold, by name.
 *
 * @param sets the sets other than the slot maps: small ones, and those that the kernel fills
 */
record Ruleset(Map<String, Chain> chains, Map<String, ElementSet> sets, Map<String, SlotMap> slots) {
    static final Ruleset UNKNOWN = new Ruleset(Map.of(), Map.of(), Map.of());

    /** A rule is a list of statements. */
    record Chain(Map<String, Object> declaration, List<List<Object>> rules) {}

    /** {@code elements} is null where the kernel adds them. */
    record ElementSet(
            Map<String, Object> declaration, @Nullable Set<Object> elements) {
        String kind() {
            return declaration.containsKey("map") ? "map" : "set";
        }
    }

    boolean hasSameRules(Ruleset other) {
        return chains.equals(other.chains) && sets.equals(other.sets);
    }

    int rules() {
        return chains.values().stream().mapToInt(chain -> chain.rules().size()).sum();
    }
}
