package io.ballast.control.store;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import io.ballast.dataplane.sys.PrivateFiles;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;

/** Replaces a file whole, so that a reader or a crash finds the old contents or the new. Its calls block. */
public final class AtomicFile {
    private AtomicFile() {}

    /** The caller must be the file's only writer. The new name is durable only after {@link #forceName}. */
    public static void replace(Path file, ByteBuffer bytes) throws IOException {
        Path temporary = file.resolveSibling(file.getFileName() + ".new");
        try (FileChannel out = PrivateFiles.open(temporary, CREATE, WRITE, TRUNCATE_EXISTING)) {
            while (bytes.hasRemaining()) {
                out.write(bytes);
            }
            out.force(true);
            Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
        } finally {
            Files.deleteIfExists(temporary);
        }
    }

    public static void forceName(Path file) throws IOException {
        try (FileChannel entries = FileChannel.open(file.getParent(), READ)) {
            entries.force(true);
        }
    }
}
