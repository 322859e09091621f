package io.ballast.control.discovery.dns;

import java.io.File;
import java.nio.file.Path;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One of the system's files, parsed again whenever it has changed. The event loop owns it. */
final class ParsedFile<T> {
    private final File file;
    private final Function<File, T> parser;
    private @Nullable T parsed;
    private long modifiedMs;
    private long sizeBytes;

    ParsedFile(Path file, Function<File, T> parser) {
        this.file = file.toFile();
        this.parser = parser;
    }

    T current() {
        long modifiedNowMs = file.lastModified();
        long sizeNowBytes = file.length();
        if (parsed == null || modifiedNowMs != modifiedMs || sizeNowBytes != sizeBytes) {
            parsed = parser.apply(file);
            modifiedMs = modifiedNowMs;
            sizeBytes = sizeNowBytes;
        }
        return parsed;
    }
}
