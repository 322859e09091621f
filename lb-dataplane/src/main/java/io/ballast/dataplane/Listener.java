package io.ballast.dataplane;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.socket.Port;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A bound address. Clients wait in its backlog until it is given a service. */
public final class Listener {
    private static final Logger LOG = LoggerFactory.getLogger(Listener.class);

    private final DataPlane dataPlane;
    private final Port port;
    private final AtomicInteger budgeted = new AtomicInteger();

    Listener(DataPlane dataPlane, Port port) {
        this.dataPlane = dataPlane;
        this.port = port;
        budget(port.socketCount());
    }

    public Endpoint endpoint() {
        return port.endpoint();
    }

    /** Gives clients to {@code service} from now on. */
    @SuppressWarnings("FutureReturnValueIgnored") // a failure is logged
    public void serve(Service service) {
        int shares = port.divideAmong(dataPlane.workers());
        budget(port.socketCount());
        dataPlane
                .onEveryWorker(worker -> worker.serve(port, shares, dataPlane.workers(), service))
                .exceptionally(failure -> {
                    LOG.error("cannot accept on {}", port.endpoint(), failure);
                    return null;
                });
    }

    /** Stops accepting until the next {@link #serve}. Clients wait in the backlog. */
    public CompletableFuture<Void> pause() {
        // The barrier lets each loop tell the kernel that it has let go.
        return dataPlane.onEveryWorker(worker -> worker.stopServing(port)).thenCompose(detached -> dataPlane.barrier());
    }

    /** The listening sockets, for a process that takes over. */
    public List<Integer> descriptors() {
        return port.descriptors();
    }

    /** Stops accepting and frees the address. Open connections go on. */
    public CompletableFuture<Void> close() {
        return pause().thenRun(() -> {
            port.close();
            budget(0);
        });
    }

    private void budget(int sockets) {
        dataPlane.budget().addListeningSockets(sockets - budgeted.getAndSet(sockets));
    }
}
