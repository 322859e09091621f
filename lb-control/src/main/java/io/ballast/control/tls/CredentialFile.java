package io.ballast.control.tls;

import io.ballast.control.api.StateDirectory;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** A small file of certificates, a key or a password, as it was when read. Two differ if their contents do. */
public record CredentialFile(Path path, String text) {
    private static final int MAX_BYTES = 1 << 20;

    /** {@code section} is the key of the configuration under which the file is named. */
    public static CredentialFile read(Path file, String section) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            String text = new String(in.readNBytes(MAX_BYTES), StandardCharsets.UTF_8);
            return new CredentialFile(file, text.replace("\uFEFF", ""));
        } catch (NoSuchFileException e) {
            throw new IOException("there is no file " + file + "; check the paths under '" + section + "'", e);
        } catch (IOException e) {
            throw new IOException(
                    "cannot read " + file + ": " + StateDirectory.reason(e) + ". Let this user read it", e);
        }
    }

    /** The path alone, since the text may be a secret. */
    @Override
    public String toString() {
        return path.toString();
    }
}
