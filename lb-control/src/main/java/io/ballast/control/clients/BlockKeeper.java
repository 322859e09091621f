package io.ballast.control.clients;

import io.ballast.control.model.Block;
import io.ballast.control.store.BlockFormat.Position;
import io.ballast.control.store.BlockLog;
import io.ballast.control.store.SharedBlocks;
import io.ballast.control.support.RefusalException;
import io.ballast.control.support.RefusalException.Kind;
import io.ballast.dataplane.concurrent.BackgroundLoop;
import io.ballast.dataplane.route.Blocks;
import java.io.IOException;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.agrona.concurrent.EpochClock;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Stores each change of the blocks and then puts it in force, follows the fleet's, and lets blocks expire. Its thread
 * starts with the first block, or in a fleet. Any thread may call it, and only {@link #load},
 * {@link #onOwnershipChanged} and {@link #close} block.
 *
 * <p>The lock covers the file and what is in force, and is never held during a call to etcd.
 */
public final class BlockKeeper implements AutoCloseable {
    public static final int MAX_BLOCKS = 100_000;

    private static final Logger LOG = LoggerFactory.getLogger(BlockKeeper.class);

    /** With its copies in a forwarder, and in a list that is being sent. */
    private static final int BLOCK_BYTES = 1000;

    /** The clock may be set, so a wait for an expiry is never longer than this either. */
    private static final long POLL_MS = 2_000;

    /** An empty block is a removal. The result says whether anything changed. */
    private record Request(Blocks.Key key, Optional<Block> block, CompletableFuture<Boolean> done) {}

    private final BlockLog log;
    private final Optional<SharedBlocks> shared;
    private final Blocks inForce;
    private final BooleanSupplier ownsDirectory;
    private final EpochClock calendar;
    private final Runnable onChange;
    private final long limit = Math.min(MAX_BLOCKS, Runtime.getRuntime().maxMemory() / 10 / BLOCK_BYTES);
    private final BackgroundLoop loop = new BackgroundLoop("ballast-blocks", asked -> runOnce());

    /** The control API's limit on its connections bounds this queue. */
    private final Queue<Request> requests = new ConcurrentLinkedQueue<>();

    private final Map<Blocks.Key, Block> blocks = new ConcurrentHashMap<>();
    private final NavigableSet<Block> byExpiry = new TreeSet<>(
            Comparator.comparing((Block block) -> block.untilEpochMs().orElseThrow())
                    .thenComparing(Block::key));

    /** Those that have expired here, and that etcd may still have. */
    private final Set<Blocks.Key> expired = new LinkedHashSet<>();

    private volatile Optional<Position> position = Optional.empty();
    private boolean watching;

    /** The loop's thread owns it. */
    private boolean failing;

    /** {@code onChange} runs after each change that was not asked for here, and must not block. */
    public BlockKeeper(
            BlockLog log,
            Optional<SharedBlocks> shared,
            Blocks inForce,
            BooleanSupplier ownsDirectory,
            EpochClock calendar,
            Runnable onChange) {
        this.log = log;
        this.shared = shared;
        this.inForce = inForce;
        this.ownsDirectory = ownsDirectory;
        this.calendar = calendar;
        this.onChange = onChange;
    }

    /** Puts in force what the state directory has, and writes nothing. */
    public synchronized void load() throws IOException {
        BlockLog.Contents stored = log.read();
        position = stored.position().filter(any -> shared.isPresent());
        apply(Block.changes(blocks, stored.blocks()));
    }

    /** Call when this process has gained or lost the state directory. No earlier write is under way once it returns. */
    public synchronized void onOwnershipChanged() {
        if (!ownsDirectory.getAsBoolean()) {
            return;
        }
        try {
            if (log.hasChanged()) {
                load();
            }
        } catch (IOException e) {
            LOG.warn("{}", e.getMessage());
        }
        if (!watching) {
            watching = true;
            shared.ifPresent(fleet -> fleet.onChange(this::wake));
        }
        if (shared.isPresent() || !blocks.isEmpty()) {
            wake();
        }
    }

    public Optional<Block> find(Blocks.Key key) {
        return Optional.ofNullable(blocks.get(key));
    }

    /** In no order. */
    public Collection<Block> all() {
        return Collections.unmodifiableCollection(blocks.values());
    }

    /** Completes once the block is stored, and workers refuse its clients. It replaces one with the same key. */
    public CompletableFuture<Boolean> put(Block block) {
        return submit(new Request(block.key(), Optional.of(block), new CompletableFuture<>()));
    }

    /** The result says whether there was such a block. */
    public CompletableFuture<Boolean> remove(Blocks.Key key) {
        return submit(new Request(key, Optional.empty(), new CompletableFuture<>()));
    }

    /** Refuses one more block where there are too many. */
    public void refuseUnlessRoomFor(Blocks.Key key) {
        if (blocks.size() >= limit && !blocks.containsKey(key)) {
            throw new RefusalException(
                    Kind.FAILED,
                    "there are " + blocks.size() + " blocks, which is the most that "
                            + (limit < MAX_BLOCKS ? "this heap holds" : "Ballast keeps")
                            + "; move some to a file that 'deny' names");
        }
    }

    @Override
    public void close() {
        loop.close();
    }

    private CompletableFuture<Boolean> submit(Request request) {
        requests.add(request);
        wake();
        return request.done();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Whoever waits has a future of their own.
    private void wake() {
        loop.request();
    }

    private long runOnce() {
        if (expire()) {
            onChange.run();
        }
        List<Request> batch = Stream.generate(requests::poll)
                .takeWhile(Objects::nonNull)
                .limit(SharedBlocks.MAX_CHANGES)
                .toList();
        try {
            if (!ownsDirectory.getAsBoolean()) {
                throw takenOver();
            }
            carryOut(batch);
            failing = false;
        } catch (IOException e) {
            if (!failing) {
                LOG.warn("{}. The blocks that are in force stay so", e.getMessage());
            }
            failing = true;
            String outcome = shared.isPresent()
                    ? ". Repeat the command once etcd is back"
                    : ". Nothing was changed; fix that and try again";
            batch.forEach(each ->
                    each.done().completeExceptionally(new RefusalException(Kind.FAILED, e.getMessage() + outcome)));
        } catch (RefusalException e) {
            batch.forEach(each -> each.done().completeExceptionally(e));
        }
        return requests.isEmpty() ? TimeUnit.MILLISECONDS.toNanos(waitMs()) : 0;
    }

    private synchronized long waitMs() {
        if (!expired.isEmpty() && !failing && ownsDirectory.getAsBoolean()) {
            return 0;
        }
        if (byExpiry.isEmpty()) {
            return shared.isPresent() ? POLL_MS : TimeUnit.DAYS.toMillis(1);
        }
        return Math.min(POLL_MS, byExpiry.first().untilEpochMs().orElseThrow() - calendar.time());
    }

    private void carryOut(List<Request> batch) throws IOException {
        for (int attempt = 0; attempt < SharedBlocks.MAX_ATTEMPTS; attempt++) {
            if (shared.isPresent()) {
                follow(shared.get().catchUp(position, blocks));
            }
            Map<Blocks.Key, Optional<Block>> changes = new LinkedHashMap<>();
            List<Boolean> changed =
                    batch.stream().map(request -> propose(request, changes)).toList();
            addExpired(changes);
            if (changes.isEmpty() || store(changes)) {
                IntStream.range(0, batch.size())
                        .forEach(i -> batch.get(i).done().complete(changed.get(i)));
                return;
            }
        }
        throw new RefusalException(Kind.UNAVAILABLE, "other nodes keep changing the blocks; try again");
    }

    /** A repeat of a block without an end changes nothing. */
    private boolean propose(Request request, Map<Blocks.Key, Optional<Block>> changes) {
        Optional<Block> present = changes.getOrDefault(request.key(), find(request.key()));
        boolean differs = present.isPresent() != request.block().isPresent()
                || !present.flatMap(Block::untilEpochMs).equals(request.block().flatMap(Block::untilEpochMs));
        if (differs) {
            changes.put(request.key(), request.block());
        }
        return differs;
    }

    private synchronized void addExpired(Map<Blocks.Key, Optional<Block>> changes) {
        expired.stream()
                .limit(SharedBlocks.MAX_CHANGES - changes.size())
                .forEach(key -> changes.putIfAbsent(key, Optional.empty()));
    }

    /** Returns false if another node came first. */
    private boolean store(Map<Blocks.Key, Optional<Block>> changes) throws IOException {
        if (shared.isPresent()) {
            Optional<Position> next = shared.get().write(changes);
            next.ifPresent(any -> copy(new SharedBlocks.Update(next, changes)));
            return next.isPresent();
        }
        synchronized (this) {
            if (!ownsDirectory.getAsBoolean()) {
                throw takenOver();
            }
            log.write(blocks, changes, Optional.empty());
            apply(changes);
        }
        return true;
    }

    private void follow(SharedBlocks.Update update) {
        if (!update.position().equals(position) || !update.changes().isEmpty()) {
            copy(update);
            LOG.debug("{} of the fleet's blocks have changed", update.changes().size());
            onChange.run();
        }
    }

    /** A failed write is only logged, since etcd has the blocks. The next one writes them all. */
    private synchronized void copy(SharedBlocks.Update update) {
        try {
            if (ownsDirectory.getAsBoolean()) {
                log.write(blocks, update.changes(), update.position());
            }
        } catch (IOException e) {
            LOG.warn("{}. A restart while etcd is away would go back to older blocks", e.getMessage());
        }
        position = update.position();
        apply(update.changes());
    }

    private void apply(Map<Blocks.Key, Optional<Block>> changes) {
        long nowEpochMs = calendar.time();
        changes.forEach((key, wanted) -> {
            Optional<Block> live = wanted.filter(block -> !block.hasExpired(nowEpochMs));
            Block old = live.isPresent() ? blocks.put(key, live.get()) : blocks.remove(key);
            if (old != null && old.untilEpochMs().isPresent()) {
                byExpiry.remove(old);
            }
            live.filter(block -> block.untilEpochMs().isPresent()).ifPresent(byExpiry::add);
            if (live.isPresent()) {
                inForce.add(key);
            } else {
                inForce.remove(key);
            }
            expired.remove(key);
            if (shared.isPresent() && wanted.isPresent() && live.isEmpty()) {
                expired.add(key);
            }
        });
    }

    /** The file needs no line for that, since a block's own line has its end. Returns whether any has expired. */
    private synchronized boolean expire() {
        long nowEpochMs = calendar.time();
        Map<Blocks.Key, Optional<Block>> over = byExpiry.stream()
                .takeWhile(block -> block.hasExpired(nowEpochMs))
                .collect(Collectors.toMap(Block::key, Optional::of));
        apply(over);
        return !over.isEmpty();
    }

    private static RefusalException takenOver() {
        return new RefusalException(Kind.UNAVAILABLE, "another process is taking over; try again in a moment");
    }
}
