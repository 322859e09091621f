package io.ballast.control.runtime;

import io.ballast.control.conductor.EditRecords;
import io.ballast.control.conductor.Plan;
import io.ballast.control.config.Config;
import io.ballast.control.log.Repeats;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditStore;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What a balancer starts with: its file, the stored edits that still hold, and the addresses of their names.
 *
 * @param dropped a sentence for each edit over which the file won
 */
record FirstPlans(List<Plan> plans, List<String> dropped, boolean differsFromStore) {
    private static final Logger LOG = LoggerFactory.getLogger(FirstPlans.class);

    /** Writes nothing. {@code unstored} are the edits of a process that is being taken over, where the store lacks them. */
    static FirstPlans read(Config config, EditStore store, List<EditRecord> unstored, Resolver resolver)
            throws StartException {
        if (config.fleet().isPresent() && !unstored.isEmpty()) {
            throw StartException.failed(
                    "the running balancer has edits that it does not store, and a fleet would drop them; take over with a file without 'fleet' first");
        }
        List<String> dropped = new ArrayList<>();
        List<Plan> plans = EditRecords.restore(
                config.services().stream().map(Plan::of).toList(),
                Stream.concat(stored(store).stream(), unstored.stream()).toList(),
                edited -> resolver.resolve(edited, warning -> LOG.warn(Repeats.STATE_CHANGE, "{}", warning)),
                dropped::add);
        for (Plan plan : plans) {
            Optional<StartException> objection = StartException.objectionTo(plan);
            if (objection.isPresent()) {
                throw objection.get();
            }
        }
        return new FirstPlans(plans, dropped, !dropped.isEmpty() || !unstored.isEmpty());
    }

    static List<EditRecord> stored(EditStore store) throws StartException {
        try {
            return store.load();
        } catch (IOException e) {
            throw StartException.failed(String.valueOf(e.getMessage()));
        }
    }

    /** Call once the start can no longer fail. A full disk does not stop it: the next start drops the same edits. */
    void settle(EditStore store) {
        if (store.latest() != null) {
            return; // Another node's file may still fit the edits that this one's does not.
        }
        dropped.forEach(sentence -> LOG.warn(Repeats.STATE_CHANGE, "{}", sentence));
        int kept = EditRecords.of(plans).size();
        if (kept > 0) {
            LOG.info("stored edits in force: {}; `ballast edits list` shows them", kept);
        }
        try {
            if (differsFromStore) {
                store.save(EditRecords.of(plans), null).join();
            }
        } catch (CompletionException e) {
            LOG.warn("{}", Objects.requireNonNullElse(e.getCause(), e).getMessage());
        }
    }
}
