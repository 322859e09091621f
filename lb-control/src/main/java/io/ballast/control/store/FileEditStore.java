package io.ballast.control.store;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Keeps edits in the state directory. Only one save may be under way. */
public final class FileEditStore implements EditStore, AutoCloseable {
    private static final long CLOSE_WAIT_SECONDS = 5;

    private final EditFile file;

    /** Only this thread waits for the disk, and it ends when there has been nothing to save for a while. */
    private final ThreadPoolExecutor writer = new ThreadPoolExecutor(
            0, 1, 1, TimeUnit.SECONDS, new ArrayBlockingQueue<>(1), new DefaultThreadFactory("ballast-store", true));

    public FileEditStore(Path directory) {
        this.file = new EditFile(directory);
    }

    @Override
    public List<EditRecord> load() throws IOException {
        return file.read().edits();
    }

    @Override
    public CompletableFuture<?> save(List<EditRecord> edits, @Nullable Edition basis) {
        return CompletableFuture.runAsync(
                () -> {
                    try {
                        file.write(EditFormat.Document.of(null, edits));
                    } catch (IOException e) {
                        throw new CompletionException(e);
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
}
