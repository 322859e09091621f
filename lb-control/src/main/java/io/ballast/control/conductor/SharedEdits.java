package io.ballast.control.conductor;

import io.ballast.control.log.Repeats;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.Edition;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lays a fleet's edits on this node's plans. Conductor only.
 *
 * <p>While a file is being rolled out, the nodes' files differ. So an edit over which this node's file wins is left out here,
 * but stays in the store.
 */
final class SharedEdits {
    private static final Logger LOG = LoggerFactory.getLogger(SharedEdits.class);

    private List<String> leftOut = List.of();

    /** Replaces the edits of the plans, which go by their services' names. */
    void lay(Edition edition, Map<String, Plan> plans) {
        Map<String, Plan> running = Map.copyOf(plans);
        List<String> dropped = new ArrayList<>();
        EditRecords.restore(
                        plans.values().stream()
                                .map(plan -> plan.withEdits(Map.of()))
                                .toList(),
                        edition.edits(),
                        edited -> edited.stream()
                                .map(plan -> plan.withAddressesOf(running))
                                .toList(),
                        dropped::add)
                .forEach(plan -> plans.put(plan.config().name(), plan));
        Set<String> told = Set.copyOf(leftOut);
        dropped.stream()
                .filter(sentence -> !told.contains(sentence))
                .forEach(sentence -> LOG.warn(Repeats.STATE_CHANGE, "{}", sentence));
        leftOut = dropped;
    }

    /** What to store once this node's edits have gone from {@code before} to {@code after}. Those that it leaves out stay. */
    static List<EditRecord> merge(Edition edition, List<EditRecord> before, List<EditRecord> after) {
        Set<List<?>> ours = Stream.concat(before.stream(), after.stream())
                .map(EditRecord::subject)
                .collect(Collectors.toSet());
        return Stream.concat(after.stream(), edition.edits().stream().filter(edit -> !ours.contains(edit.subject())))
                .toList();
    }

    /** Logs what another node has done. */
    static void announce(Edition edition, Collection<Plan> before, Collection<Plan> after) {
        Map<String, String> earlier = states(before);
        Map<String, String> now = states(after);
        earlier.keySet().forEach(subject -> now.putIfAbsent(subject, "as the file says"));
        now.forEach((subject, state) -> {
            if (!state.equals(earlier.get(subject))) {
                LOG.info("fleet revision {}: {} is now {}", edition.revision(), subject, state);
            }
        });
    }

    private static Map<String, String> states(Collection<Plan> plans) {
        Map<String, String> states = new LinkedHashMap<>();
        EditRecords.describe(plans).forEach(edit -> states.put(edit.service() + ": " + edit.address(), edit.edited()));
        return states;
    }
}
