package io.ballast.control.demo;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Optional;

/** The demo's state directory. If the demo made it, it goes when the demo does, even on a signal such as SIGHUP. */
final class Scratch implements AutoCloseable {
    private final Path path;
    private final boolean ours;

    private Scratch(Path path, boolean ours) {
        this.path = path;
        this.ours = ours;
    }

    static Scratch open(Optional<Path> chosen) throws IOException {
        Scratch scratch = chosen.isPresent()
                ? new Scratch(chosen.get(), Files.notExists(chosen.get(), LinkOption.NOFOLLOW_LINKS))
                : new Scratch(Files.createTempDirectory("ballast-demo-"), true);
        Runtime.getRuntime().addShutdownHook(new Thread(scratch::close, "demo-cleanup"));
        return scratch;
    }

    Path path() {
        return path;
    }

    /** Harmless to repeat. A state directory has no subdirectories. */
    @Override
    public void close() {
        File[] files = ours ? path.toFile().listFiles() : null;
        if (files != null) {
            for (File file : files) {
                file.delete();
            }
            path.toFile().delete();
        }
    }
}
