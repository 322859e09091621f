package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.KnownBackend;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.takeover.Donor;
import io.ballast.control.takeover.Estate;
import io.ballast.dataplane.TransportKind;
import io.ballast.dataplane.socket.Port;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What only one process of a state directory may do at a time: hold its lock, answer at its sockets, and accept. */
final class Office implements Estate, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Office.class);

    private final StateLock lock;
    private final Servers servers;
    private final Front front;
    private final Conductor conductor;
    private final Reloader reloader;
    private final Homes homes;
    private @Nullable Donor donor;
    private boolean vacated;

    Office(StateLock lock, Servers servers, Front front, Conductor conductor, Reloader reloader, Homes homes) {
        this.lock = lock;
        this.servers = servers;
        this.front = front;
        this.conductor = conductor;
        this.reloader = reloader;
        this.homes = homes;
    }

    /** Call with the lock held. */
    void open() throws StartException {
        setInOffice(true);
        servers.serveControl();
        if (front.dataPlane().transport() != TransportKind.NIO) {
            Path socket = lock.directory().takeoverSocket();
            try {
                donor = new Donor(socket, this, front.dataPlane());
            } catch (IOException e) {
                throw StartException.failed("cannot listen on " + socket + ": " + StateDirectory.reason(e)
                        + ". Choose another directory with --state-dir");
            }
        }
    }

    @Override
    public Inventory freeze() throws IOException {
        if (front.shutdown().isRequested()) {
            throw new IOException("the running process is shutting down; start when it has ended");
        }
        conductor.freezeEdits(true).join();
        reloader.awaitIdle();
        View view = conductor.view();
        List<KnownBackend> backends = new ArrayList<>();
        for (ServiceView service : view.services()) {
            service.backends()
                    .forEach(each -> backends.add(new KnownBackend(
                            service.config().name(),
                            each.backend().endpoint().toString(),
                            each.health(),
                            each.healthReason(),
                            each.healthChange())));
        }
        List<Port> ports = new ArrayList<>(front.listeners().ports());
        servers.metricsPort().ifPresent(ports::add);
        return new Inventory(front.dataPlane().openConnections(), homes.isStoring(), view.records(), backends, ports);
    }

    @Override
    public void stopAccepting() {
        front.listeners().pause();
    }

    @Override
    public void vacate() throws IOException {
        vacated = true;
        setInOffice(false);
        servers.acceptScrapes(false);
        lock.vacate();
    }

    @Override
    public boolean recover() {
        try {
            if (vacated) {
                lock.take();
                vacated = false;
                setInOffice(true);
                Systemd.notify("MAINPID=" + ProcessHandle.current().pid());
                servers.acceptScrapes(true);
                servers.serveControl();
            }
        } catch (StartException e) {
            LOG.warn("{}", e.getMessage());
            if (vacated) {
                return false;
            }
        }
        front.listeners().resume();
        conductor.freezeEdits(false).join();
        return true;
    }

    @Override
    public void retire() {
        front.shutdown().retire();
    }

    @Override
    public void close() {
        if (donor != null) {
            donor.close();
        }
    }

    private void setInOffice(boolean now) {
        homes.fleet().ifPresent(fleet -> fleet.setInOffice(now));
        front.kernel().setInOffice(now).join();
    }
}
