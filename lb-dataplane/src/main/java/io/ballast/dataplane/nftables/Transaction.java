package io.ballast.dataplane.nftables;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The commands that turn one {@link Ruleset} into another. The kernel applies all of them, or none. */
final class Transaction {
    private final String table;
    private final List<Object> commands = new ArrayList<>();

    Transaction(String table) {
        this.table = table;
    }

    /**
     * Replaces every rule. The counters that are still wanted keep their counts.
     *
     * @param chains the chains that the kernel has now; {@code sets} likewise has its sets and maps
     */
    Transaction replaceRules(Ruleset wanted, Set<String> chains, Set<String> sets) {
        onTable("add");
        onTable("flush");
        wanted.chains().forEach((name, chain) -> command("add", "chain", name, chain.declaration()));
        wanted.sets().forEach((name, set) -> {
            // The kernel refuses to declare a set again once nft has added flags of its own to it.
            if (!sets.contains(name)) {
                command("add", set.kind(), name, set.declaration());
            }
            Set<Object> elements = set.elements();
            if (elements != null) {
                command("flush", set.kind(), name, Map.of());
                if (!elements.isEmpty()) {
                    command("add", "element", name, Map.of("elem", elements));
                }
            }
        });
        sets.stream()
                .filter(name ->
                        !wanted.sets().containsKey(name) && !wanted.slots().containsKey(name))
                .forEach(name -> command("delete", "set", name, Map.of()));
        chains.stream()
                .filter(name -> !wanted.chains().containsKey(name))
                .forEach(name -> command("delete", "chain", name, Map.of()));
        wanted.chains()
                .forEach((name, chain) -> chain.rules()
                        .forEach(rule -> commands.add(Map.of(
                                "add",
                                Map.of(
                                        "rule",
                                        Map.of("family", "inet", "table", table, "chain", name, "expr", rule))))));
        return this;
    }

    /** Writes the slots that differ, or all of a map that {@code applied} lacks. */
    Transaction updateSlots(Ruleset wanted, Ruleset applied) {
        wanted.slots().forEach((name, map) -> {
            SlotMap before = applied.slots().get(name);
            int[] changed = before == null ? IntStream.range(0, map.slots()).toArray() : map.changedSince(before);
            if (changed.length == 0) {
                return;
            }
            if (before == null) {
                command("flush", "map", name, Map.of());
            } else {
                command("delete", "element", name, elements(changed, slot -> slot));
            }
            command("add", "element", name, elements(changed, slot -> List.of(slot, NftJson.value(map.backend(slot)))));
        });
        return this;
    }

    /** It is no error if the table is gone already. */
    Transaction deleteTable() {
        onTable("add");
        onTable("delete");
        return this;
    }

    List<Object> commands() {
        return commands;
    }

    /** The elements are generated lazily, since a whole table's would take megabytes. */
    private static Map<String, Object> elements(int[] slots, IntFunction<Object> element) {
        Iterable<Object> elements = () -> IntStream.of(slots).mapToObj(element).iterator();
        return Map.of("elem", elements);
    }

    private void onTable(String verb) {
        commands.add(Map.of(verb, Map.of("table", Map.of("family", "inet", "name", table))));
    }

    private void command(String verb, String kind, String name, Map<String, Object> details) {
        Map<String, Object> object = new HashMap<>(details);
        object.putAll(Map.of("family", "inet", "table", table, "name", name));
        commands.add(Map.of(verb, Map.of(kind, object)));
    }
}
