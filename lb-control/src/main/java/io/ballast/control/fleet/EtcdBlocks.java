package io.ballast.control.fleet;

import io.ballast.control.fleet.etcd.Etcd;
import io.ballast.control.fleet.etcd.KeyValueStore;
import io.ballast.control.model.Block;
import io.ballast.control.store.BlockFormat;
import io.ballast.control.store.BlockFormat.Position;
import io.ballast.control.store.BlockFormat.StoredBlock;
import io.ballast.control.store.BlockFormat.StoredKey;
import io.ballast.control.store.EditFormat;
import io.ballast.control.store.SharedBlocks;
import io.ballast.control.support.RefusalException;
import io.ballast.control.support.json.Json;
import io.ballast.dataplane.route.Blocks;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a fleet's blocks in etcd, each under a key of its own. Every write also advances one more key, the head, which
 * names the last changes. So a node that follows reads only the head and what has changed, and one that has fallen
 * further behind reads them all.
 */
public final class EtcdBlocks implements SharedBlocks, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(EtcdBlocks.class);
    private static final int RECENT = 32;
    private static final int PAGE = 2_000;
    private static final long RETRY_NS = TimeUnit.SECONDS.toNanos(1);

    /** The stored form of the head. The last of {@code recent} is the change that has its position's sequence. */
    public record Head(int version, Position position, List<StoredKey> recent) {}

    private final Etcd etcd;
    private final String headKey;
    private final String directory;
    private volatile boolean closed;

    // As of the last read or write. Only the caller's thread uses these.
    private @Nullable Head head;
    private long modRevision;

    EtcdBlocks(Etcd etcd, String fleet) {
        this.etcd = etcd;
        this.headKey = Fleet.prefix(fleet) + "blocks-head";
        this.directory = Fleet.prefix(fleet) + "blocks";
    }

    @Override
    public Update catchUp(Optional<Position> known, Map<Blocks.Key, Block> own) throws IOException {
        try {
            Head now = readHead();
            boolean sameOrigin = now != null
                    && known.filter(each -> each.origin().equals(now.position().origin()))
                            .isPresent();
            long behind = now != null && sameOrigin
                    ? now.position().sequence() - known.orElseThrow().sequence()
                    : -1;
            if (now != null && behind >= 0 && behind <= now.recent().size()) {
                Map<Blocks.Key, Optional<Block>> changes = new HashMap<>();
                for (StoredKey each : now.recent()
                        .subList(
                                now.recent().size() - (int) behind, now.recent().size())) {
                    changes.put(each.decode(), etcd.get(keyOf(each.decode())).map(EtcdBlocks::decode));
                }
                return new Update(Optional.of(now.position()), changes);
            }
            if (behind < 0 && !own.isEmpty()) {
                writeBack(own, sameOrigin);
            }
            // A change during the listing is newer than this head, and so is read again at the next call.
            Optional<Position> position = Optional.ofNullable(head).map(Head::position);
            return new Update(position, position.isEmpty() ? Map.of() : Block.changes(own, list()));
        } catch (RefusalException | IllegalArgumentException e) {
            throw EditFormat.damaged(
                    "a key of etcd that begins with " + directory,
                    "it is not one that Ballast writes",
                    "delete those keys, and the nodes will write their copy back");
        }
    }

    /**
     * Adds the blocks that the fleet lacks. After etcd has gone back to a backup, the head starts afresh, so that every
     * node does the same, and an attempt that breaks off is repeated.
     */
    private void writeBack(Map<Blocks.Key, Block> own, boolean startsAfresh) throws IOException {
        Set<Blocks.Key> stored = list().keySet();
        List<Block> missing = own.values().stream()
                .filter(block -> head == null || !stored.contains(block.key()))
                .toList();
        for (int from = 0; from < missing.size(); from += MAX_CHANGES) {
            Map<Blocks.Key, Optional<Block>> some =
                    missing.subList(from, Math.min(from + MAX_CHANGES, missing.size())).stream()
                            .collect(Collectors.toMap(Block::key, Optional::of));
            writeAgainstOthers(some, from == 0 && startsAfresh);
        }
        if (!missing.isEmpty()) {
            LOG.info("added {} of this node's blocks to the fleet's, which lacked them", missing.size());
        }
    }

    private void writeAgainstOthers(Map<Blocks.Key, Optional<Block>> changes, boolean afresh) throws IOException {
        for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
            boolean written = write(changes, afresh).isPresent();
            readHead();
            if (written) {
                return;
            }
        }
        throw new IOException("other nodes keep changing the blocks, so this node's could not be added");
    }

    @Override
    public Optional<Position> write(Map<Blocks.Key, Optional<Block>> changes) throws IOException {
        return write(changes, false);
    }

    private Optional<Position> write(Map<Blocks.Key, Optional<Block>> changes, boolean afresh) throws IOException {
        Head last = head != null && !afresh
                ? head
                : new Head(
                        BlockFormat.VERSION,
                        new Position(
                                Long.toHexString(ThreadLocalRandom.current().nextLong()), 0),
                        List.of());
        List<StoredKey> recent = Stream.concat(
                        last.recent().stream(), changes.keySet().stream().map(StoredKey::of))
                .toList();
        Head next = new Head(
                BlockFormat.VERSION,
                new Position(last.position().origin(), last.position().sequence() + changes.size()),
                recent.subList(Math.max(0, recent.size() - RECENT), recent.size()));
        Map<String, Optional<String>> values = new HashMap<>(Map.of(headKey, Optional.of(Json.write(next))));
        changes.forEach((key, block) ->
                values.put(keyOf(key), block.map(StoredBlock::of).map(Json::write)));
        return etcd.compareAndWrite(headKey, modRevision, values) ? Optional.of(next.position()) : Optional.empty();
    }

    @Override
    public void onChange(Runnable action) {
        Thread watcher = new Thread(() -> watch(action), "ballast-blocks-watch");
        watcher.setDaemon(true);
        watcher.start();
    }

    @Override
    public void close() {
        closed = true;
    }

    /** The caller polls too, since a watch can fail without an error. */
    private void watch(Runnable action) {
        while (!closed) {
            try {
                etcd.watch(headKey, () -> {
                    action.run();
                    return !closed;
                });
            } catch (IOException e) {
                LockSupport.parkNanos(RETRY_NS);
            }
        }
    }

    private @Nullable Head readHead() throws IOException {
        KeyValueStore.Entry entry = etcd.get(headKey).orElse(null);
        if (entry != null) {
            BlockFormat.requireVersion("etcd's key " + headKey, entry.value());
        }
        head = entry == null ? null : Json.readRequest(entry.value(), Head.class);
        modRevision = entry == null ? 0 : entry.modRevision();
        return head;
    }

    private Map<Blocks.Key, Block> list() throws IOException {
        Map<Blocks.Key, Block> blocks = new HashMap<>();
        for (String last = ""; ; ) {
            List<KeyValueStore.Entry> page = etcd.listAfter(directory, last, PAGE);
            page.stream().map(EtcdBlocks::decode).forEach(block -> blocks.put(block.key(), block));
            if (page.size() < PAGE) {
                return blocks;
            }
            last = page.get(PAGE - 1).key();
        }
    }

    private String keyOf(Blocks.Key key) {
        return directory + "/" + (key.scope().equals(Blocks.EVERY_SERVICE) ? "*" : key.scope()) + "/" + key.network();
    }

    private static Block decode(KeyValueStore.Entry entry) {
        return Json.readRequest(entry.value(), StoredBlock.class).decode();
    }
}
