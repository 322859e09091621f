package io.ballast.control.takeover;

import io.ballast.control.conductor.KnownBackend;
import io.ballast.control.store.EditRecord;
import io.ballast.core.flow.Endpoint;
import java.io.IOException;
import java.util.List;

/** What a running balancer has to give, and how it gives it up. Only the donor's thread calls it. */
public interface Estate {
    /** The listening sockets of an address, which stay the balancer's. */
    record Port(Endpoint address, boolean metrics, List<Integer> descriptors) {}

    /** All but the connections. */
    record Inventory(
            int connections,
            boolean editsStored,
            List<EditRecord> edits,
            List<KnownBackend> backends,
            List<Port> ports) {}

    /**
     * Refuses edits and reloads from now on, and waits for those under way.
     *
     * @throws IOException with the reason if the balancer cannot be taken over now
     */
    Inventory freeze() throws IOException;

    /** Returns once no worker accepts. */
    void stopAccepting();

    /** Frees the state directory for the heir. */
    void vacate() throws IOException;

    /** Undoes all of the above. Returns false if the heir holds the state directory after all. */
    boolean recover();

    /** Ends the process, which has nothing left. */
    void retire();
}
