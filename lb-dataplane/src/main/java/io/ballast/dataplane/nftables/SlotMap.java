package io.ballast.dataplane.nftables;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.table.MaglevTable;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Snapshot;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/** Each slot's backend, for one service and family. Immutable. */
final class SlotMap {
    private final Family family;
    private final Protocol protocol;
    private final Snapshot source;
    private final Endpoint[] backends;

    /** The family must have a serving backend, in a Maglev table. */
    SlotMap(Family family, Protocol protocol, Snapshot source) {
        this.protocol = protocol;
        this.family = family;
        this.source = source;
        Pool pool = family.view(source).inUse();
        MaglevTable table = (MaglevTable) pool.table();
        IntPredicate serving = member -> pool.target(member).serving();
        backends = new Endpoint[table.slots()];
        Arrays.setAll(
                backends,
                slot -> pool.target(table.selectSlot(slot, serving)).backend().endpoint());
    }

    static boolean canHold(Pool pool) {
        return pool.size() == 0
                || (pool.table() instanceof MaglevTable table && table.slots() <= NftablesMode.MAX_SLOTS);
    }

    boolean isOf(Snapshot snapshot) {
        return source.equals(snapshot);
    }

    Family family() {
        return family;
    }

    Protocol protocol() {
        return protocol;
    }

    int slots() {
        return backends.length;
    }

    Endpoint backend(int slot) {
        return backends[slot];
    }

    /** The slots that differ from those of a map of the same size. */
    int[] changedSince(SlotMap earlier) {
        return IntStream.range(0, slots())
                .filter(slot -> !Objects.equals(backends[slot], earlier.backends[slot]))
                .toArray();
    }
}
