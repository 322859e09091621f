package io.ballast.control.store;

import io.ballast.control.model.Block;
import io.ballast.control.store.BlockFormat.Position;
import io.ballast.dataplane.route.Blocks;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;

/** The blocks of a fleet. One thread makes its calls, which block. In a map of changes, an empty value is a removal. */
public interface SharedBlocks {
    /** The most that one {@link #write} takes. */
    int MAX_CHANGES = 16;

    /** How often a write is tried while other nodes' writes come first. */
    int MAX_ATTEMPTS = 100;

    /** {@code position} is empty while the fleet has never had a block. */
    record Update(Optional<Position> position, Map<Blocks.Key, Optional<Block>> changes) {}

    /**
     * Returns what brings a node's blocks in step with the fleet's. If the fleet may never have had them, or has lost
     * them, they are added to it first.
     *
     * @param known the position of {@code own}; empty if they are not from a fleet
     */
    Update catchUp(Optional<Position> known, Map<Blocks.Key, Block> own) throws IOException;

    /** Returns the new position, or is empty if another node has written since the last call. */
    Optional<Position> write(Map<Blocks.Key, Optional<Block>> changes) throws IOException;

    /** From now on runs a brief action, on any thread, when there may be a change. Call it once. */
    void onChange(Runnable action);
}
