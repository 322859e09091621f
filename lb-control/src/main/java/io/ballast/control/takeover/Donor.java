package io.ballast.control.takeover;

import io.ballast.control.log.Repeats;
import io.ballast.control.takeover.Messages.Answer;
import io.ballast.control.takeover.Messages.Batch;
import io.ballast.control.takeover.Messages.Hello;
import io.ballast.control.takeover.Messages.Offer;
import io.ballast.control.takeover.Messages.SharedPort;
import io.ballast.control.takeover.Messages.Step;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.Handover;
import io.ballast.dataplane.handover.Parcel;
import io.ballast.dataplane.linux.UnixLink;
import io.ballast.dataplane.linux.UnixListener;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Waits on a thread of its own for a process that wants to take over, and gives it everything. */
public final class Donor implements AutoCloseable {
    /** The longest that a stuck heir can keep a batch frozen. */
    static final Duration STEP_TIMEOUT = Duration.ofSeconds(5);

    static final Duration START_TIMEOUT = Duration.ofSeconds(60);

    private static final Logger LOG = LoggerFactory.getLogger(Donor.class);
    private static final int LARGEST_BATCH = 64;
    private static final int LAST_DIALS_WAIT_MS = 20;

    private final Path socket;
    private final Estate estate;
    private final DataPlane dataPlane;
    private volatile UnixListener listener;
    private volatile boolean closed;
    private long given;

    /** The caller must hold the state directory. */
    public Donor(Path socket, Estate estate, DataPlane dataPlane) throws IOException {
        this.socket = socket;
        this.estate = estate;
        this.dataPlane = dataPlane;
        this.listener = new UnixListener(socket);
        Thread thread = new Thread(this::run, "ballast-takeover");
        thread.setDaemon(true);
        thread.start();
    }

    @Override
    public void close() {
        closed = true;
        listener.stop();
    }

    private void run() {
        for (UnixLink link; (link = listener.accept(STEP_TIMEOUT)) != null; ) {
            // A second heir is turned away, and a later one finds a new socket.
            listener.stop();
            listener.accept(STEP_TIMEOUT);
            if (serve(link) || !estate.recover()) {
                estate.retire();
                return;
            }
            if (closed) {
                return;
            }
            try {
                listener = new UnixListener(socket);
                LOG.info("going on as before");
            } catch (IOException e) {
                LOG.error("going on, but no further takeover is possible: {}: {}", socket, e.getMessage());
                return;
            }
        }
    }

    /** Returns whether the heir is serving. */
    private boolean serve(UnixLink link) {
        given = 0;
        try (link) {
            Wire wire = new Wire(link);
            Hello hello = Wire.decode(link.receive(), Hello.class);
            offer(wire, hello);
            Wire.warmUp();
            link.setTimeout(START_TIMEOUT);
            wire.expect(Step.READY);
            link.setTimeout(STEP_TIMEOUT);
            giveConnections(wire);
            wire.send(new Batch(List.of(), true));
            wire.expect(Step.RECEIVED);
            estate.vacate();
            wire.signal(Step.YOURS);
            wire.expect(Step.SERVING);
            LOG.info("pid {} has taken over, with {} connections", hello.pid(), given);
            return true;
        } catch (IOException | RuntimeException e) {
            LOG.warn(Repeats.STATE_CHANGE, "the takeover failed after {} connections: {}", given, e.getMessage());
            return false;
        }
    }

    private void offer(Wire wire, Hello hello) throws IOException {
        Estate.Inventory inventory;
        try {
            if (!hello.versions().contains(Messages.VERSION)) {
                throw new IOException("the running process speaks version " + Messages.VERSION
                        + " of the exchange, and the new one " + hello.versions() + "; restart instead");
            }
            inventory = estate.freeze();
        } catch (IOException e) {
            wire.send(new Answer(Messages.VERSION, e.getMessage()));
            throw e;
        }
        LOG.info("pid {} is taking over", hello.pid());
        List<Estate.Port> parts = new ArrayList<>();
        for (Estate.Port port : inventory.ports()) {
            List<Integer> all = port.descriptors();
            for (int from = 0; from < all.size(); from += UnixLink.MAX_DESCRIPTORS) {
                int to = Math.min(all.size(), from + UnixLink.MAX_DESCRIPTORS);
                parts.add(new Estate.Port(port.address(), port.metrics(), all.subList(from, to)));
            }
        }
        wire.send(new Offer(
                Messages.VERSION,
                ProcessHandle.current().pid(),
                inventory.connections(),
                inventory.editsStored(),
                inventory.edits(),
                inventory.backends(),
                parts.size()));
        for (Estate.Port part : parts) {
            wire.send(new SharedPort(part.address().toString(), part.metrics()), part.descriptors());
        }
    }

    /** Most go while this process still accepts, so that new clients wait only for the last few. */
    private void giveConnections(Wire wire) throws IOException {
        Handover handover = dataPlane.handover();
        long openAtFirst = dataPlane.openConnections();
        for (boolean more = true; more && given < openAtFirst; ) {
            more = giveBatch(wire, handover, false);
        }
        estate.stopAccepting();
        long startNs = System.nanoTime();
        while (dataPlane.openConnections() > 0) {
            // Dials get a moment to finish, since one that is dropped shows at its backend as a reset.
            giveBatch(wire, handover, System.nanoTime() - startNs > TimeUnit.MILLISECONDS.toNanos(LAST_DIALS_WAIT_MS));
        }
    }

    /** Starts at one, because the first batches run cold code in both processes, and wait for it. */
    private int batchSize() {
        return (int) Math.min(LARGEST_BATCH, 1 + given / 8);
    }

    private boolean giveBatch(Wire wire, Handover handover, boolean evenUndialled) throws IOException {
        List<Parcel> parcels = handover.freeze(batchSize(), evenUndialled);
        if (parcels.isEmpty()) {
            return false;
        }
        try {
            wire.send(
                    new Batch(parcels.stream().map(Parcel::state).toList(), false),
                    parcels.stream()
                            .flatMap(parcel -> parcel.descriptors().stream())
                            .toList());
            wire.expect(Step.RECEIVED);
        } catch (IOException | RuntimeException e) {
            handover.resume();
            throw e;
        }
        handover.release();
        given += parcels.size();
        wire.signal(Step.YOURS);
        return true;
    }
}
