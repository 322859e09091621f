package io.ballast.control.store;

import io.ballast.control.model.Block;
import io.ballast.control.store.BlockFormat.Position;
import io.ballast.control.store.BlockFormat.StoredBlock;
import io.ballast.control.store.BlockFormat.StoredKey;
import io.ballast.control.support.FileErrors;
import io.ballast.control.support.FileStamp;
import io.ballast.control.support.RefusalException;
import io.ballast.control.support.json.Json;
import io.ballast.dataplane.route.Blocks;
import io.ballast.dataplane.sys.PrivateFiles;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The state directory's file of blocks: a line with the version, and then a line for each change. A change is appended,
 * and the file is written afresh only once most of it is history, so a change costs the same however many blocks there
 * are. Its calls block, one thread at a time makes them, and a writer must hold the directory's lock.
 */
public final class BlockLog {
    private static final int SPARE_LINES = 1000;
    private static final String DISCARD_ADVICE = "move it away to start without its blocks";

    /** It has one of its keys. */
    public record Line(Optional<StoredBlock> block, Optional<StoredKey> unblock, Optional<Position> fleet) {}

    /** {@code position} is empty unless the blocks are a copy of a fleet's. */
    public record Contents(Map<Blocks.Key, Block> blocks, Optional<Position> position) {}

    private final Path file;

    /** The length of the whole lines. What follows was cut by a crash or a full disk, and was never in force. */
    private long length;

    private long lines;
    private Optional<FileStamp> stamp = Optional.empty();
    private boolean behind;

    /** Changes that are made outside the fleet must not pass for its copy, so they end that by a fresh file. */
    private boolean isCopy;

    public BlockLog(Path directory) {
        this.file = directory.resolve("blocks.jsonl");
    }

    /** Whether another process has written the file since this one last read or wrote it. */
    public boolean hasChanged() {
        return !FileStamp.find(file).equals(stamp);
    }

    public Contents read() throws IOException {
        stamp = FileStamp.find(file);
        byte[] bytes;
        try {
            bytes = Files.readAllBytes(file);
        } catch (NoSuchFileException e) {
            bytes = new byte[0];
        } catch (IOException e) {
            throw new IOException("cannot read " + file + ": " + FileErrors.reason(e) + ". Let this user read it", e);
        }
        int end = bytes.length;
        while (end > 0 && bytes[end - 1] != '\n') {
            end--;
        }
        Contents contents =
                parse(new String(bytes, 0, end, StandardCharsets.UTF_8).lines().iterator());
        length = end;
        isCopy = contents.position().isPresent();
        return contents;
    }

    private Contents parse(Iterator<String> text) throws IOException {
        Map<Blocks.Key, Block> blocks = new HashMap<>();
        Optional<Position> position = Optional.empty();
        lines = 0;
        try {
            while (text.hasNext()) {
                if (lines++ == 0) {
                    BlockFormat.requireVersion(file.toString(), text.next());
                } else {
                    Line line = Json.readRequest(text.next(), Line.class);
                    line.block().map(StoredBlock::decode).ifPresent(block -> blocks.put(block.key(), block));
                    line.unblock().map(StoredKey::decode).ifPresent(blocks::remove);
                    position = line.fleet().isPresent() ? line.fleet() : position;
                }
            }
        } catch (RefusalException | IllegalArgumentException e) {
            throw EditFormat.damaged(
                    file.toString(), "line " + lines + " is not one that Ballast writes", DISCARD_ADVICE);
        }
        return new Contents(blocks, position);
    }

    /**
     * Stores the changes durably, or throws and leaves the earlier blocks.
     *
     * @param before the blocks without these changes, of which an empty one is a removal
     */
    public void write(
            Map<Blocks.Key, Block> before, Map<Blocks.Key, Optional<Block>> changes, Optional<Position> position)
            throws IOException {
        try {
            if (behind || (isCopy && position.isEmpty()) || length == 0 || lines > 2L * before.size() + SPARE_LINES) {
                Stream<Line> kept = before.values().stream().map(block -> line(block.key(), Optional.of(block)));
                replace(Stream.concat(kept, lines(changes, position)).toList());
            } else {
                append(lines(changes, position).toList());
            }
            behind = false;
            isCopy = position.isPresent();
        } catch (IOException e) {
            behind = true;
            throw new IOException("cannot write " + file + ": " + FileErrors.reason(e), e);
        } finally {
            stamp = FileStamp.find(file);
        }
    }

    private void replace(List<Line> all) throws IOException {
        ByteBuffer bytes = encode(Stream.concat(Stream.of(new EditFormat.Header(BlockFormat.VERSION)), all.stream()));
        AtomicFile.replace(file, bytes);
        AtomicFile.forceName(file);
        length = bytes.limit();
        lines = 1L + all.size();
    }

    private void append(List<Line> more) throws IOException {
        ByteBuffer bytes = encode(more.stream());
        try (FileChannel out = PrivateFiles.open(file, StandardOpenOption.WRITE)) {
            try {
                out.truncate(length).position(length);
                while (bytes.hasRemaining()) {
                    out.write(bytes);
                }
                out.force(false);
            } catch (IOException e) {
                out.truncate(length); // The change will be refused, so the next start must not find it.
                throw e;
            }
        }
        length += bytes.limit();
        lines += more.size();
    }

    private static Stream<Line> lines(Map<Blocks.Key, Optional<Block>> changes, Optional<Position> position) {
        return Stream.concat(
                changes.entrySet().stream().map(change -> line(change.getKey(), change.getValue())),
                position.stream().map(any -> new Line(Optional.empty(), Optional.empty(), position)));
    }

    private static Line line(Blocks.Key key, Optional<Block> block) {
        return new Line(
                block.map(StoredBlock::of),
                Optional.of(StoredKey.of(key)).filter(any -> block.isEmpty()),
                Optional.empty());
    }

    private static ByteBuffer encode(Stream<? extends Record> all) {
        return ByteBuffer.wrap(
                all.map(Json::write).collect(Collectors.joining("\n", "", "\n")).getBytes(StandardCharsets.UTF_8));
    }
}
