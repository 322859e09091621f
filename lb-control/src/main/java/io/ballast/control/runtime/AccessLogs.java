package io.ballast.control.runtime;

import io.ballast.control.accesslog.AccessLog;
import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.AccessLogTarget;
import io.ballast.dataplane.DataPlane;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** The access log that is in use, if any. A reload may put another in its place. Any thread may call it. */
final class AccessLogs implements AutoCloseable {
    private @Nullable AccessLog current;
    private long droppedEarlier;

    /** Null if the target is off. */
    static @Nullable AccessLog open(AccessLogTarget target) throws StartException {
        if (target instanceof AccessLogTarget.File file) {
            try {
                return AccessLog.toFile(file.path());
            } catch (IOException e) {
                throw StartException.failed(
                        "cannot open the access log " + file.path() + ": " + StateDirectory.reason(e)
                                + ". Set `access-log` to a file in a directory that this user can write to");
            }
        }
        return target instanceof AccessLogTarget.Stdout ? AccessLog.toStdout() : null;
    }

    /** Has the workers write to the log that is in use. */
    void attach(DataPlane dataPlane) {
        logTo(current(), dataPlane);
    }

    /** The old log is closed only after every worker has let go of it, so no record is lost. */
    void switchTo(@Nullable AccessLog next, DataPlane dataPlane) {
        logTo(next, dataPlane);
        replace(next);
    }

    synchronized long dropped() {
        return droppedEarlier + (current == null ? 0 : current.dropped());
    }

    @Override
    public void close() {
        replace(null);
    }

    /** Closes the log that was in use, which no worker may be writing to. */
    void replace(@Nullable AccessLog next) {
        AccessLog old = current();
        if (old != null) {
            old.close();
        }
        synchronized (this) {
            droppedEarlier = dropped();
            current = next;
        }
    }

    private static void logTo(@Nullable AccessLog log, DataPlane dataPlane) {
        dataPlane.logTo(log == null ? null : log.queue()).join();
    }

    private synchronized @Nullable AccessLog current() {
        return current;
    }
}
