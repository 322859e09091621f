package io.ballast.control.accesslog;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.AccessLogTarget;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Holds the access log that is in use, if any. A reload may put another in its place. Any thread may call it. */
public final class AccessLogSwitch implements AutoCloseable {
    private @Nullable AccessLog current;
    private long droppedEarlier;

    /** Empty if the target is off. Opening a pipe blocks until it has a reader. */
    public static Optional<AccessLog> open(AccessLogTarget target) {
        if (target instanceof AccessLogTarget.File file) {
            try {
                return Optional.of(AccessLog.toFile(file.path()));
            } catch (IOException e) {
                throw new RefusalException(
                        Kind.FAILED,
                        "cannot open the access log " + file.path() + ": " + StateDirectory.reason(e)
                                + ". Set `access-log` to a file in a directory that this user can write to");
            }
        }
        return target instanceof AccessLogTarget.Stdout ? Optional.of(AccessLog.toStdout()) : Optional.empty();
    }

    public synchronized long dropped() {
        return droppedEarlier + (current == null ? 0 : current.dropped());
    }

    /** Closes the log that was in use, which no worker may be writing to any more. */
    public void replace(@Nullable AccessLog next) {
        AccessLog old = current();
        if (old != null) {
            old.close();
        }
        synchronized (this) {
            droppedEarlier = dropped();
            current = next;
        }
    }

    @Override
    public void close() {
        replace(null);
    }

    private synchronized @Nullable AccessLog current() {
        return current;
    }
}
