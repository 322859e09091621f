package io.ballast.control.config.yaml;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.schema.Origin;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** The one place where a configuration file's bytes become text. */
public final class FileText {
    public static final int MAX_BYTES = 4 << 20;

    /** Stands for bytes that are not of the file's encoding. They do no harm in a comment. */
    public static final char UNDECODABLE = '\uFFFD';

    private FileText() {}

    /** Returns the text with no byte-order mark, and with a line feed alone at each line's end. */
    public static String read(Path file) throws ConfigException {
        byte[] bytes = readBytes(file);
        return new String(bytes, encoding(bytes))
                .replace("\uFEFF", "")
                .replace("\r\n", "\n")
                .replace('\r', '\n');
    }

    private static byte[] readBytes(Path file) throws ConfigException {
        Origin origin = new Origin(file.toString(), 0);
        if (Files.isDirectory(file)) {
            throw new ConfigException(origin, "this is a directory; name a YAML file");
        }
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(MAX_BYTES + 1);
            if (bytes.length > MAX_BYTES) {
                throw new ConfigException(origin, "a configuration may have at most 4 MiB; is this the right file?");
            }
            return bytes;
        } catch (NoSuchFileException e) {
            throw new ConfigException(origin, "there is no such file; check the path");
        } catch (AccessDeniedException e) {
            throw new ConfigException(origin, "permission denied; let this user read the file");
        } catch (IOException e) {
            throw new ConfigException(origin, "cannot read the file: " + e.getMessage());
        }
    }

    /** As YAML 1.2 has it: by the byte-order mark, or else by the zero bytes of a first character that is ASCII. */
    private static Charset encoding(byte[] bytes) {
        if (bytes.length < 4) {
            return StandardCharsets.UTF_8;
        }
        if (bytes[0] == 0 && bytes[1] == 0) {
            return Charset.forName("UTF-32BE");
        }
        if (bytes[2] == 0 && bytes[3] == 0) {
            return Charset.forName("UTF-32LE");
        }
        if (bytes[0] == 0 || (bytes[0] == (byte) 0xFE && bytes[1] == (byte) 0xFF)) {
            return StandardCharsets.UTF_16BE;
        }
        if (bytes[1] == 0 || (bytes[0] == (byte) 0xFF && bytes[1] == (byte) 0xFE)) {
            return StandardCharsets.UTF_16LE;
        }
        return StandardCharsets.UTF_8;
    }
}
