package io.ballast.control.fleet;

import io.ballast.control.store.EditRecord;
import io.ballast.control.store.Edition;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides what a node must write before it may take etcd's edits for its own. */
final class Repair {
    private Repair() {}

    /** Empty if {@code stored}, which is null while there is no key, is at least as new as {@code own}. */
    static Optional<Edition> of(Edition own, @Nullable Edition stored) {
        if (stored == null) {
            return Optional.of(own.revision() == 0 ? new Edition(1, List.of(newOrigin()), own.edits()) : own);
        }
        if (follows(stored, own)) {
            return Optional.empty();
        }
        return Optional.of(follows(own, stored) ? own : merge(own, stored));
    }

    private static boolean follows(Edition later, Edition earlier) {
        return later.revision() >= earlier.revision()
                && Set.copyOf(later.origins()).containsAll(earlier.origins());
    }

    /** A new node began the fleet again in an empty etcd, while this one was away. Where both edited a backend, that one is the later. */
    private static Edition merge(Edition own, Edition stored) {
        Set<List<?>> later = stored.edits().stream().map(EditRecord::subject).collect(Collectors.toSet());
        return new Edition(
                Math.max(own.revision(), stored.revision()) + 1,
                Stream.concat(own.origins().stream(), stored.origins().stream())
                        .distinct()
                        .toList(),
                Stream.concat(
                                own.edits().stream().filter(edit -> !later.contains(edit.subject())),
                                stored.edits().stream())
                        .toList());
    }

    private static String newOrigin() {
        return Long.toHexString(ThreadLocalRandom.current().nextLong());
    }
}
