package io.ballast.control.etcd;

import io.ballast.control.api.StateDirectory;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads the small files that the fleet's configuration names. */
final class Secrets {
    private static final int MAX_BYTES = 1 << 20;

    private Secrets() {}

    static String read(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            return new String(in.readNBytes(MAX_BYTES), StandardCharsets.UTF_8).replace("\uFEFF", "");
        } catch (NoSuchFileException e) {
            throw new IOException("there is no file " + file + "; check the paths under 'fleet'", e);
        } catch (IOException e) {
            throw new IOException(
                    "cannot read " + file + ": " + StateDirectory.reason(e) + ". Let this user read it", e);
        }
    }

    /** The first line. */
    static String password(Path file) throws IOException {
        return read(file)
                .lines()
                .findFirst()
                .orElseThrow(() -> new IOException(file + " is empty; put etcd's password on its first line"));
    }
}
