package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;

/**
 * Makes a state directory one process's own. The kernel frees the lock however the process ends, so whoever holds it
 * knows that a control socket found there is stale. The file stays: deleting it would let two processes lock two files.
 */
final class StateLock implements Closeable {
    private static final int MAX_PID_BYTES = 20;

    private final StateDirectory directory;
    private @Nullable FileChannel file;

    StateLock(StateDirectory directory) {
        this.directory = directory;
    }

    StateDirectory directory() {
        return directory;
    }

    synchronized void take() throws StartException {
        directory.create();
        try {
            FileChannel opened = FileChannel.open(
                    directory.lockFile(), StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
            try {
                claim(directory, opened);
            } catch (IOException | StartException e) {
                opened.close();
                throw e;
            }
            file = opened;
        } catch (IOException e) {
            throw StartException.failed("cannot use the state directory " + directory + ": " + StateDirectory.reason(e)
                    + ". Choose another with --state-dir");
        }
    }

    /** Frees the lock, and leaves the sockets for a successor to replace. */
    synchronized void vacate() throws IOException {
        if (file != null) {
            file.close();
            file = null;
        }
    }

    private static void claim(StateDirectory directory, FileChannel file) throws IOException, StartException {
        if (!tryLock(file)) {
            throw StartException.failed(
                    "another Ballast" + holder(file) + " is using the state directory " + directory
                            + ". Stop it, replace it with --takeover (unless it runs on nio), or give this one a directory of its own with --state-dir");
        }
        byte[] pid = (ProcessHandle.current().pid() + "\n").getBytes(StandardCharsets.US_ASCII);
        try {
            file.truncate(0).write(ByteBuffer.wrap(pid));
        } catch (IOException ignored) {
            // The pid only improves a message, and a full disk must not fail a takeover.
        }
    }

    private static boolean tryLock(FileChannel file) throws IOException {
        try {
            return file.tryLock() != null;
        } catch (OverlappingFileLockException e) {
            return false;
        }
    }

    private static String holder(FileChannel file) throws IOException {
        byte[] bytes = new byte[MAX_PID_BYTES];
        int length = Math.max(0, file.read(ByteBuffer.wrap(bytes)));
        String pid = new String(bytes, 0, length, StandardCharsets.US_ASCII).strip();
        return pid.matches("[0-9]+") ? " (pid " + pid + ")" : "";
    }

    @Override
    public synchronized void close() throws IOException {
        if (file != null) {
            try {
                Files.deleteIfExists(directory.controlSocket());
                Files.deleteIfExists(directory.takeoverSocket());
            } finally {
                vacate();
            }
        }
    }
}
