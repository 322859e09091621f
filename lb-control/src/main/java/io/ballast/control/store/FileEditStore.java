package io.ballast.control.store;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import io.ballast.control.api.StateDirectory;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Keeps edits in one file, which is only ever replaced whole. The caller must hold the directory's lock. */
public final class FileEditStore implements EditStore, AutoCloseable {
    static final int MAX_BYTES = 16 << 20;

    private static final long CLOSE_WAIT_SECONDS = 5;

    private final Path directory;
    private final Path file;
    private final Path draft;

    /** Only this thread waits for the disk, and it ends when there has been nothing to save for a while. */
    private final ThreadPoolExecutor writer = new ThreadPoolExecutor(
            0, 1, 1, TimeUnit.SECONDS, new ArrayBlockingQueue<>(1), new DefaultThreadFactory("ballast-store", true));

    private volatile List<EditRecord> stored = List.of();

    public FileEditStore(Path directory) {
        this.directory = directory;
        this.file = directory.resolve("edits.json");
        this.draft = directory.resolve("edits.json.new");
    }

    @Override
    public List<EditRecord> load() throws IOException {
        byte[] bytes;
        try (InputStream in = Files.newInputStream(file)) {
            bytes = in.readNBytes(MAX_BYTES + 1);
        } catch (NoSuchFileException e) {
            return List.of();
        } catch (IOException e) {
            throw new IOException(
                    "cannot read " + file + ": " + StateDirectory.reason(e) + ". Let this user read it", e);
        }
        if (bytes.length > MAX_BYTES) {
            throw EditFormat.damaged(file.toString(), "it is larger than any that Ballast writes");
        }
        stored = EditFormat.read(file.toString(), new String(bytes, StandardCharsets.UTF_8));
        return stored;
    }

    @Override
    public CompletableFuture<?> save(List<EditRecord> edits) {
        return CompletableFuture.runAsync(
                () -> {
                    try {
                        write(edits);
                    } catch (IOException e) {
                        throw new CompletionException(
                                new IOException("cannot write " + file + ": " + StateDirectory.reason(e), e));
                    }
                },
                writer);
    }

    /** Lets a save finish, so that none lands after another process has taken the directory. */
    @Override
    public void close() {
        writer.shutdown();
        try {
            writer.awaitTermination(CLOSE_WAIT_SECONDS, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void write(List<EditRecord> edits) throws IOException {
        try (FileChannel entries = FileChannel.open(directory, READ)) {
            replace(edits);
            try {
                entries.force(true);
            } catch (IOException e) {
                // The edit will be refused, so the next start must not find it.
                replace(stored);
                throw e;
            }
        }
        stored = edits;
    }

    /** No edits are no file, so that they can be cleared on a full disk. */
    private void replace(List<EditRecord> edits) throws IOException {
        if (edits.isEmpty()) {
            Files.deleteIfExists(file);
            return;
        }
        ByteBuffer bytes = StandardCharsets.UTF_8.encode(EditFormat.write(edits));
        if (bytes.remaining() > MAX_BYTES) {
            throw new IOException("the edits would take over " + (MAX_BYTES >> 20) + " MiB; move some to the file");
        }
        try (FileChannel out = FileChannel.open(draft, CREATE, WRITE, TRUNCATE_EXISTING)) {
            while (bytes.hasRemaining()) {
                out.write(bytes);
            }
            out.force(true);
            Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
        } finally {
            Files.deleteIfExists(draft);
        }
    }
}
