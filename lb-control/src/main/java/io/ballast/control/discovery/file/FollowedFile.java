package io.ballast.control.discovery.file;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.yaml.FileText;
import io.ballast.control.discovery.ListedBackend;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Decides when one file's contents are whole, and passes them on. One thread owns it.
 *
 * <p>Nothing says that a writer has finished. A file that has been replaced counts once two polls find it the same. One that is
 * written in place must stay the same for longer, and end with a line break.
 */
final class FollowedFile {
    static final long POLL_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(100);
    static final long IN_PLACE_QUIET_NS = TimeUnit.SECONDS.toNanos(1);
    static final long UNSETTLED_LIMIT_NS = TimeUnit.SECONDS.toNanos(10);

    /** What shows that a file has changed, without reading it. {@code identity} changes when it is replaced. */
    private record Stamp(Object identity, FileTime modified, long bytes) {}

    /** Has a text and a stamp, or else an error. */
    private record Reading(@Nullable Stamp stamp, String text, Optional<String> error) {
        static Reading failed(String error) {
            return new Reading(null, "", Optional.of(error));
        }

        boolean hasContentsOf(Reading other) {
            return text.equals(other.text) && error.equals(other.error);
        }

        boolean replaces(Reading other) {
            return stamp != null && other.stamp != null && !stamp.identity().equals(other.stamp.identity());
        }
    }

    private final String path;
    private final Consumer<List<ListedBackend>> lists;
    private final Consumer<String> problems;
    private @Nullable Reading taken;
    private @Nullable Reading latest;
    private boolean changing;
    private boolean replaced;
    private long changingSinceNs;
    private long changedNs;

    FollowedFile(String path, Consumer<List<ListedBackend>> lists, Consumer<String> problems) {
        this.path = path;
        this.lists = lists;
        this.problems = problems;
    }

    void poll(long nowNs) {
        Reading before = latest;
        if (before != null
                && !changing
                && before.stamp() != null
                && before.stamp().equals(stampOrNull())) {
            return;
        }
        Reading reading = read();
        latest = reading;
        if (before == null) {
            take(reading, false);
        } else if (reading.replaces(before) || !reading.hasContentsOf(before)) {
            onChange(reading, reading.replaces(before), nowNs);
        } else if (changing && (replaced || nowNs - changedNs >= IN_PLACE_QUIET_NS)) {
            take(reading, !replaced);
        }
    }

    private void onChange(Reading reading, boolean byReplacement, long nowNs) {
        // A writer that replaces the file at every poll would otherwise never be followed.
        boolean replacedAgain = changing && replaced && byReplacement;
        changingSinceNs = changing && !replacedAgain ? changingSinceNs : nowNs;
        if (replacedAgain) {
            take(reading, false);
        } else if (nowNs - changingSinceNs >= UNSETTLED_LIMIT_NS) {
            taken = null;
            problems.accept("it does not stop changing; write a new file, and rename it to this name");
        }
        changing = true;
        replaced = byReplacement;
        changedNs = nowNs;
    }

    private void take(Reading reading, boolean writtenInPlace) {
        boolean same = taken != null && reading.hasContentsOf(taken) && !reading.replaces(taken);
        boolean reappeared = taken != null && taken.error().isPresent();
        changing = false;
        taken = reading;
        if (same) {
            return;
        }
        if (reading.error().isPresent()) {
            problems.accept(reading.error().get());
            return;
        }
        List<ListedBackend> list;
        try {
            list = ListFormat.parse(reading.text(), writtenInPlace && !reappeared);
        } catch (ListFormat.InvalidException e) {
            problems.accept(String.valueOf(e.getMessage()));
            return;
        }
        lists.accept(list);
    }

    private Reading read() {
        try {
            Stamp stamp = stamp();
            return stamp.bytes() > FileText.MAX_BYTES
                    ? Reading.failed(
                            "it has over " + (FileText.MAX_BYTES >> 20) + " MiB; check that it is the right file")
                    : new Reading(stamp, FileText.read(Path.of(path)), Optional.empty());
        } catch (NoSuchFileException e) {
            return Reading.failed("there is no such file; check the path");
        } catch (IOException e) {
            return Reading.failed("it cannot be read: " + StateDirectory.reason(e));
        } catch (ConfigException e) {
            return Reading.failed(e.problems().get(0).message());
        }
    }

    private @Nullable Stamp stampOrNull() {
        try {
            return stamp();
        } catch (IOException e) {
            return null;
        }
    }

    /** Reading a pipe or a device could block for ever. */
    private Stamp stamp() throws IOException {
        BasicFileAttributes file = Files.readAttributes(Path.of(path), BasicFileAttributes.class);
        if (!file.isRegularFile()) {
            throw new IOException("it is not a regular file");
        }
        return new Stamp(Objects.requireNonNullElse(file.fileKey(), path), file.lastModifiedTime(), file.size());
    }
}
