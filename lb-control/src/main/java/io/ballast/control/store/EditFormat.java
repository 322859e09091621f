package io.ballast.control.store;

import io.ballast.control.api.ApiException;
import io.ballast.control.api.Json;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.Endpoint;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Edits as text. Every release reads every earlier version. */
public final class EditFormat {
    static final int VERSION = 1;

    private static final String GIVE_UP = "move it away to start without its edits";

    /** The one key that all versions share. */
    public record Header(int version) {}

    /** Version 1. */
    public record Document(int version, List<EditRecord> edits) {}

    private EditFormat() {}

    static String write(List<EditRecord> edits) {
        return Json.writePretty(new Document(VERSION, edits)) + "\n";
    }

    /** Refuses the whole text unless it understands all of it. {@code source} names it in the message. */
    static List<EditRecord> read(String source, String text) throws IOException {
        try {
            int version = Json.read(text, Header.class).version();
            if (version > VERSION) {
                throw new IOException(source + " was written by a newer Ballast (format " + version
                        + ", and this one reads up to " + VERSION + "). Run that release, or " + GIVE_UP);
            }
            require(version == VERSION, "there is no format " + version);
            List<EditRecord> edits = Json.readRequest(text, Document.class).edits();
            edits.forEach(EditFormat::check);
            return edits;
        } catch (ApiException | IllegalArgumentException e) {
            throw damaged(source, String.valueOf(e.getMessage()).replace("the body", "it"));
        }
    }

    static IOException damaged(String source, String cause) {
        String firstLine = cause.lines().findFirst().orElse("");
        return new IOException(source + " is damaged: " + firstLine + ". Restore it from a backup, or " + GIVE_UP);
    }

    private static void check(EditRecord edit) {
        int port = HostPort.parseBackend(edit.entry()).port();
        String address = edit.address();
        require(address == null || Endpoint.parse(address).port() == port, address + " has another port than its name");
        check(edit.file());
        check(edit.edited());
    }

    private static void check(EditRecord.@Nullable Settings settings) {
        if (settings != null) {
            Integer limit = settings.maxConnections();
            require(
                    settings.weight() >= 0 && settings.weight() <= BackendConfig.MAX_WEIGHT,
                    "a weight is out of range");
            require(limit == null || limit > 0, "a max_connections is out of range");
        }
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new IllegalArgumentException(otherwise);
        }
    }
}
