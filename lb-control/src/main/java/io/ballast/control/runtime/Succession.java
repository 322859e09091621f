package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.KnownBackend;
import io.ballast.control.store.EditRecord;
import io.ballast.control.takeover.Heir;
import io.ballast.control.takeover.Messages;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.TransportKind;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.lang.ref.Reference;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The steps by which a starting balancer replaces a running one. */
final class Succession {
    private static final Logger LOG = LoggerFactory.getLogger(Succession.class);
    private static final long HEAP_BYTES_PER_CONNECTION = 1280;
    private static final long MAX_ROOM_BYTES = 1 << 30;

    private Succession() {}

    /** Empty if no balancer offers itself, in which case this one simply starts. */
    static Optional<Heir> contact(StateDirectory directory, DataPlane dataPlane) throws StartException {
        if (dataPlane.transport() == TransportKind.NIO) {
            throw StartException.failed(
                    "--takeover needs the io_uring or epoll transport, and this process has nio. Choose one of those, or restart without --takeover");
        }
        Heir heir;
        try {
            heir = Heir.contact(directory.takeoverSocket()).orElse(null);
        } catch (IOException e) {
            throw StartException.failed("cannot take over: " + e.getMessage());
        }
        if (heir == null) {
            return Optional.empty();
        }
        if (heir.offer().connections() > dataPlane.budget().maxConnections()) {
            heir.close();
            throw StartException.failed(
                    "cannot take over " + heir.offer().connections() + " connections: the descriptor limit allows "
                            + dataPlane.budget().maxConnections() + ". Raise it (ulimit -n)");
        }
        LOG.info("taking over from pid {}", heir.offer().pid());
        return Optional.of(heir);
    }

    /**
     * Grows the heap for the connections to come. Later, each growth would take a full collection, which stops those that
     * have moved. The next collection frees the room.
     */
    static void makeRoom(Heir heir) {
        long most = Math.min(MAX_ROOM_BYTES, Runtime.getRuntime().maxMemory() / 4);
        byte[] room = new byte[(int) Math.min(most, heir.offer().connections() * HEAP_BYTES_PER_CONNECTION)];
        try {
            System.gc();
        } finally {
            Reference.reachabilityFence(room);
        }
    }

    /** The other process's edits, unless this one finds them in its store. */
    static List<EditRecord> unstoredEdits(Optional<Heir> heir, boolean hasStore) {
        return heir.map(Heir::offer)
                .filter(offer -> !offer.editsStored() || !hasStore)
                .map(Messages.Offer::edits)
                .orElse(List.of());
    }

    /**
     * Takes every connection, and then the state directory. If the other process dies on the way, this one carries on
     * with what it has. If the other goes on instead, this one serves what it took to the end, and then fails.
     *
     * @param backends each with one connection counted, which keeps it known until this returns
     */
    static void complete(
            Heir heir, Map<KnownBackend, Backend> backends, Front front, Conductor conductor, StateLock lock)
            throws StartException {
        // A service or backend that is unknown here gets a stand-in, which only its connections use.
        Map<String, Service> services = new HashMap<>();
        conductor.view().services().forEach(each -> services.put(each.config().name(), each.service()));
        Function<String, Service> service = name -> services.computeIfAbsent(name, front.dataPlane()::newService);
        Map<List<String>, Backend> byName = new HashMap<>();
        backends.forEach((known, backend) -> byName.put(List.of(known.service(), known.address()), backend));
        String failure = null;
        try {
            heir.takeConnections(
                    front.dataPlane().handover(),
                    service,
                    (name, address) -> byName.computeIfAbsent(
                            List.of(name, address.toString()),
                            key -> service.apply(name).newBackend(address)));
        } catch (IOException | RuntimeException e) {
            failure = "the takeover broke off after " + heir.taken() + " connections: " + e.getMessage();
            heir.close();
        }
        backends.values().forEach(backend -> backend.load().release());
        try {
            lock.take();
        } catch (StartException stillHeld) {
            heir.close();
            String message = Objects.requireNonNullElse(failure, stillHeld.getMessage());
            if (heir.taken() > 0) {
                LOG.error("{}; serving those until they end, or until a signal", message);
                front.shutdown().outlastConnections();
            }
            throw StartException.failed(message + "; the other process goes on");
        }
        if (failure != null) {
            LOG.warn("{}; it has ended, so this one goes on", failure);
        }
        Systemd.notify("MAINPID=" + ProcessHandle.current().pid());
    }

    /** Call once this process accepts. It has the connections by now, so no failure may stop it. */
    static void announce(Heir heir, Office office) {
        try {
            office.open();
        } catch (StartException e) {
            LOG.error("serving without a control socket: {}", e.getMessage());
        }
        try (heir) {
            heir.announce();
            LOG.info("took over {} connections", heir.taken());
        } catch (IOException e) {
            LOG.info("took over {} connections; {}", heir.taken(), e.getMessage());
        }
    }
}
