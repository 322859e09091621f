package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.Config;
import io.ballast.control.fleet.Fleet;
import io.ballast.control.store.EditStore;
import io.ballast.control.store.FileEditStore;
import java.io.IOException;
import java.util.Optional;

/** Where a balancer keeps its edits: nowhere, in its state directory, or with its fleet. */
record Homes(EditStore store, Optional<Fleet> fleet) {
    /** A file that cannot be read is the start's only message, and disturbs no other process. */
    static Homes open(Config config, boolean hasFile, StateDirectory directory, Parts parts) throws StartException {
        EditStore local = hasFile ? parts.add(new FileEditStore(directory.path())) : EditStore.NONE;
        FirstPlans.stored(local);
        if (config.fleet().isEmpty()) {
            return new Homes(local, Optional.empty());
        }
        try {
            Fleet fleet = parts.add(new Fleet(config.fleet().get(), directory.path(), Balancer.version()));
            return new Homes(fleet.store(), Optional.of(fleet));
        } catch (IOException e) {
            throw StartException.failed(String.valueOf(e.getMessage()));
        }
    }

    boolean isStoring() {
        return !store.equals(EditStore.NONE);
    }
}
