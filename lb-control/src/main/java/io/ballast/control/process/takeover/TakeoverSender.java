package io.ballast.control.process.takeover;

import io.ballast.control.conductor.InheritedBackend;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.process.takeover.Messages.Batch;
import io.ballast.control.process.takeover.Messages.Offer;
import io.ballast.control.process.takeover.Messages.OfferHeader;
import io.ballast.control.process.takeover.Messages.SharedPort;
import io.ballast.control.process.takeover.Messages.Step;
import io.ballast.control.store.EditFormat;
import io.ballast.control.support.log.RepeatFilter;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.proxy.handover.FlowHandover;
import io.ballast.dataplane.proxy.handover.FrozenConnection;
import io.ballast.dataplane.proxy.handover.FrozenFlow;
import io.ballast.dataplane.proxy.handover.Handover;
import io.ballast.dataplane.sys.UnixConnection;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The old process's side of one takeover: it sends its ports, its state and its connections over a link. One thread
 * uses it.
 */
final class TakeoverSender implements TakeoverRequest {
    /** The longest that a stuck new process can keep a batch frozen. */
    static final Duration STEP_TIMEOUT = Duration.ofSeconds(5);

    static final Duration START_TIMEOUT = Duration.ofSeconds(60);

    private static final Logger LOG = LoggerFactory.getLogger(TakeoverSender.class);
    private static final Duration POLL_INTERVAL = Duration.ofMillis(100);
    private static final int LARGEST_BATCH = 64;
    private static final long LAST_DIALS_WAIT_NS = TimeUnit.MILLISECONDS.toNanos(20);

    private final MessageLink link;
    private final long pid;
    private final boolean clearsLinger;
    private final boolean takesUdp;
    private final Optional<Integer> offloadTable;
    private long given;

    TakeoverSender(MessageLink link, Messages.Hello hello) {
        this.link = link;
        this.pid = hello.pid();
        this.clearsLinger = hello.clearsLinger().orElse(false);
        this.takesUdp = hello.takesUdp().orElse(false);
        this.offloadTable = hello.offloadTable();
    }

    @Override
    public void refuse(String reason) {
        LOG.warn(RepeatFilter.STATE_CHANGE, "a takeover was refused: {}", reason);
        try {
            link.send(new OfferHeader(Messages.VERSION, reason));
        } catch (IOException e) {
            LOG.debug("pid {} did not wait for the refusal: {}", pid, e.getMessage());
        }
    }

    @Override
    public boolean run(TakeoverSource source, Handover handover, Runnable releaseDirectory) {
        TakeoverSource.Inventory inventory;
        try {
            inventory = source.inventory();
        } catch (RuntimeException e) {
            refuse(Objects.requireNonNullElse(e.getMessage(), e.toString()));
            return false;
        }
        // One release brought both UDP and the new kinds of backend.
        Optional<BackendAddress> unreadable = takesUdp ? Optional.empty() : backendOfNewKind(inventory);
        if (unreadable.isPresent()) {
            refuse("version 0.2.0 cannot have the backend " + unreadable.get()
                    + "; stop the balancer and restart it instead");
            return false;
        }
        try {
            LOG.info("pid {} is taking over", pid);
            offer(inventory, handover.openConnections());
            MessageLink.warmUp();
            awaitReady(source);
            if (!clearsLinger) {
                handover.clearAbortiveCloseOnRelease();
            }
            if (offloadTable.isPresent() && offloadTable.equals(inventory.offloadTable())) {
                handover.includeOffloaded();
            }
            giveConnections(source, handover);
            if (takesUdp) {
                giveFlows(handover.flows());
            }
            link.send(new Batch(List.of(), true));
            link.expect(Step.RECEIVED);
            releaseDirectory.run();
            link.signal(Step.YOURS);
            link.expect(Step.SERVING);
            LOG.info("pid {} has taken over, with {} connections", pid, given);
            return true;
        } catch (IOException | RuntimeException e) {
            LOG.warn(RepeatFilter.STATE_CHANGE, "the takeover failed after {} connections: {}", given, e.getMessage());
            return false;
        }
    }

    private static Optional<BackendAddress> backendOfNewKind(TakeoverSource.Inventory inventory) {
        return inventory.view().services().stream()
                .flatMap(service -> service.backends().stream())
                .map(each -> each.backend().address())
                .filter(address -> !(address instanceof BackendAddress.Inet))
                .findFirst();
    }

    private void offer(TakeoverSource.Inventory inventory, int connections) throws IOException {
        List<InheritedBackend> backends = new ArrayList<>();
        for (ServiceView service : inventory.view().services()) {
            service.backends().forEach(each -> backends.add(InheritedBackend.of(service, each)));
        }
        List<Map.Entry<SharedPort, List<Integer>>> parts = new ArrayList<>();
        inventory.ports().forEach((port, all) -> {
            if (port.udp().isPresent() && !takesUdp) {
                return;
            }
            for (int from = 0; from < all.size(); from += UnixConnection.MAX_DESCRIPTORS) {
                parts.add(Map.entry(
                        port, all.subList(from, Math.min(all.size(), from + UnixConnection.MAX_DESCRIPTORS))));
            }
        });
        link.send(new Offer(
                Messages.VERSION,
                ProcessHandle.current().pid(),
                connections,
                inventory.editsStored(),
                EditFormat.encode(inventory.view().edits()),
                backends,
                parts.size(),
                Optional.of(inventory.events()),
                Optional.of(inventory.ticketKeys())));
        for (Map.Entry<SharedPort, List<Integer>> part : parts) {
            link.send(part.getKey(), part.getValue());
        }
    }

    /** The new process may take long to start, and a stop must not wait for that. */
    private void awaitReady(TakeoverSource source) throws IOException {
        for (long polls = START_TIMEOUT.dividedBy(POLL_INTERVAL); !link.socket().awaitMessage(POLL_INTERVAL); polls--) {
            if (polls == 0 || source.isStopping()) {
                throw new IOException(
                        polls == 0 ? "the other process stopped answering" : "this process is shutting down");
            }
        }
        link.expect(Step.READY);
    }

    /**
     * Most go while this process still accepts, so that new clients wait only for the last few. TLS connections stay.
     */
    private void giveConnections(TakeoverSource source, Handover handover) throws IOException {
        long openAtFirst = handover.openConnections();
        for (boolean more = true; more && given < openAtFirst; ) {
            more = giveBatch(handover, false);
        }
        source.pauseAccepting();
        long startNs = System.nanoTime();
        for (boolean more = true; more && handover.openConnections() > 0; ) {
            if (System.nanoTime() - startNs > START_TIMEOUT.toNanos()) {
                throw new IOException(handover.openConnections() + " connections could not be moved");
            }
            // Dials get a moment to finish, since one that is dropped shows at its backend as a reset.
            boolean evenUndialled = System.nanoTime() - startNs > LAST_DIALS_WAIT_NS;
            more = giveBatch(handover, evenUndialled) || !evenUndialled;
        }
    }

    private boolean giveBatch(Handover handover, boolean evenUndialled) throws IOException {
        // Batches start at one, because the first run cold code in both processes, and their connections wait for it.
        List<FrozenConnection> frozen = handover.freeze((int) Math.min(LARGEST_BATCH, 1 + given / 8), evenUndialled);
        if (frozen.isEmpty()) {
            return false;
        }
        give(
                new Batch(frozen.stream().map(FrozenConnection::state).toList(), false),
                frozen.stream()
                        .flatMap(connection -> connection.descriptors().stream())
                        .toList(),
                handover::release,
                handover::resume);
        given += frozen.size();
        return true;
    }

    /** They go only once the listeners are paused, or a flow's next request would start another flow here. */
    private void giveFlows(FlowHandover flows) throws IOException {
        int most = UnixConnection.MAX_DESCRIPTORS;
        for (List<FrozenFlow> frozen = flows.freeze(most); !frozen.isEmpty(); frozen = flows.freeze(most)) {
            give(
                    new Batch(
                            List.of(),
                            false,
                            Optional.of(frozen.stream().map(FrozenFlow::state).toList())),
                    frozen.stream().map(FrozenFlow::descriptor).toList(),
                    flows::release,
                    flows::resume);
            given += frozen.size();
        }
    }

    private void give(Batch batch, List<Integer> descriptors, Runnable release, Runnable resume) throws IOException {
        try {
            link.send(batch, descriptors);
            link.expect(Step.RECEIVED);
        } catch (IOException | RuntimeException e) {
            resume.run();
            throw e;
        }
        release.run();
        link.signal(Step.YOURS);
    }

    @Override
    public void close() {
        link.socket().close();
    }
}
