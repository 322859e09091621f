package io.ballast.control.process;

import io.ballast.control.config.Config;
import io.ballast.control.discovery.FirstLookups;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.log.RepeatFilter;
import io.ballast.control.state.DesiredService;
import io.ballast.control.state.EditReplay;
import io.ballast.control.state.StoredEdit;
import io.ballast.control.store.EditStore;
import io.ballast.control.store.VersionedEdits;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The desired state that a process starts with: its file, the stored edits that still hold, and what its sources have found.
 *
 * @param dropped a sentence for each edit over which the file won
 */
record InitialState(List<DesiredService> services, List<String> dropped) {
    private static final Logger LOG = LoggerFactory.getLogger(InitialState.class);

    /** Writes nothing. {@code unstored} are the edits of a process that is being taken over, where the store lacks them. */
    static InitialState read(Config config, EditStore store, List<StoredEdit> unstored, FirstLookups lookups) {
        if (config.fleet().isPresent() && !unstored.isEmpty()) {
            throw new RefusalException(
                    Kind.FAILED,
                    "the running balancer has edits that it does not store, and a fleet would drop them; take over with a file without 'fleet' first");
        }
        List<String> dropped = new ArrayList<>();
        List<DesiredService> services = EditReplay.apply(
                config.services().stream().map(DesiredService::of).toList(),
                Stream.concat(load(store).edits().stream(), unstored.stream()).toList(),
                edited ->
                        lookups.complete(edited, warning -> LOG.warn(RepeatFilter.STATE_CHANGE, "{}", warning)).stream()
                                .map(FirstLookups.Completed::service)
                                .toList(),
                dropped::add);
        return new InitialState(services, dropped);
    }

    static VersionedEdits load(EditStore store) {
        try {
            return store.load();
        } catch (IOException e) {
            throw new RefusalException(Kind.FAILED, String.valueOf(e.getMessage()));
        }
    }

    /** Call once the start can no longer fail. A full disk does not stop it: the next start drops the same edits. */
    void reportAndStore(EditStore store) {
        dropped.forEach(sentence -> LOG.warn(RepeatFilter.STATE_CHANGE, "{}", sentence));
        if (store.isShared()) {
            return;
        }
        List<StoredEdit> edits = EditReplay.of(services);
        if (!edits.isEmpty()) {
            LOG.info("stored edits in force: {}; `ballast edits list` shows them", edits.size());
        }
        try {
            if (!Set.copyOf(edits).equals(Set.copyOf(store.latest().edits()))) {
                BoundedWaits.await(store.save(edits, store.latest()), BoundedWaits.SHORT, "storing the edits");
            }
        } catch (CompletionException | RefusalException e) {
            LOG.warn("{}", Objects.requireNonNullElse(e.getCause(), e).getMessage());
        }
    }
}
