package io.ballast.control.fleet;

import io.ballast.control.store.EditFile;
import io.ballast.control.store.EditFormat.Document;
import io.ballast.control.store.Edition;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A fleet's edits in the state directory, from which a node starts while etcd is away. Any thread may call it. */
final class LocalCopy {
    private static final Logger LOG = LoggerFactory.getLogger(LocalCopy.class);

    private final EditFile file;
    private final String fleet;
    private @Nullable Edition onDisk;
    private @Nullable Edition wanted;
    private boolean writable;

    LocalCopy(EditFile file, String fleet) {
        this.file = file;
        this.fleet = fleet;
    }

    synchronized Edition read() throws IOException {
        onDisk = file.read().editionIn(fleet);
        return onDisk;
    }

    /** A disk that fails holds no edit up, since etcd has it. The next call tries again. */
    synchronized void keep(Edition edition) {
        wanted = edition;
        try {
            if (writable && !edition.equals(onDisk)) {
                file.write(Document.of(fleet, edition));
                onDisk = edition;
            }
        } catch (IOException e) {
            LOG.warn("{}. A restart while etcd is away would go back to older edits", e.getMessage());
        }
    }

    /** Whether this process holds the state directory. No write is under way once this returns. */
    synchronized void setWritable(boolean now) {
        writable = now;
        if (wanted != null) {
            keep(wanted);
        }
    }
}
