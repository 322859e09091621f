package io.ballast.control.conductor;

import io.ballast.control.config.BackendReference;
import io.ballast.control.discovery.BackendSource;
import io.ballast.control.state.DiscoveredBackend;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;

/** Watches the source of each of one service's entries that needs one. Conductor only. */
final class SourceWatches {
    private final BackendSource source;
    private final LatestEvents events;
    private final BiConsumer<BackendReference, List<DiscoveredBackend>> listener;
    private final Map<BackendReference, BackendSource.Watch> watches = new HashMap<>();

    /** The listener runs on the conductor, with the latest findings for an entry. */
    SourceWatches(
            BackendSource source, LatestEvents events, BiConsumer<BackendReference, List<DiscoveredBackend>> listener) {
        this.source = source;
        this.events = events;
        this.listener = listener;
    }

    /** Watches just these entries from now on. Each comes with what is known of it. */
    void watch(Map<BackendReference, List<DiscoveredBackend>> entries) {
        watches.forEach((entry, watch) -> {
            if (!entries.containsKey(entry)) {
                watch.cancel();
            }
        });
        watches.keySet().retainAll(entries.keySet());
        entries.forEach((entry, known) -> watches.computeIfAbsent(entry, added -> start(added, known)));
    }

    private BackendSource.Watch start(BackendReference entry, List<DiscoveredBackend> known) {
        return source.watch(
                entry,
                known,
                found -> events.post(List.of(this, entry), () -> {
                    if (watches.containsKey(entry)) {
                        listener.accept(entry, found);
                    }
                }));
    }
}
