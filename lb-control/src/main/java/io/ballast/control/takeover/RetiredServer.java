package io.ballast.control.takeover;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.OldProcess;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.WriterRole;
import io.ballast.control.takeover.Messages.EvictionOrder;
import io.ballast.control.takeover.Messages.Holdings;
import io.ballast.control.takeover.Messages.Poll;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.proxy.handover.Handover;
import io.ballast.dataplane.proxy.handover.Handover.Held;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.sys.UnixLink;
import io.ballast.dataplane.sys.UnixListener;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers, on a thread of its own, for the connections that this process keeps after it has been taken over. */
public final class RetiredServer implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(RetiredServer.class);

    private final Path socket;
    private final UnixListener listener;
    private final long untilEpochMs;
    private final Handover handover;
    private final Conductor conductor;
    private final Consumer<Eviction> evictor;

    // Guarded by this.
    private final Map<Long, Optional<Eviction>> evictions = new HashMap<>();
    private final Set<Map.Entry<String, Endpoint>> withdrawn = new HashSet<>();
    private boolean recalled;

    /** The caller must still hold the state directory. */
    public RetiredServer(
            Path socket, Duration grace, Handover handover, Conductor conductor, Consumer<Eviction> evictor)
            throws IOException {
        this.socket = socket;
        this.listener = new UnixListener(socket);
        this.untilEpochMs = System.currentTimeMillis() + grace.toMillis();
        this.handover = handover;
        this.conductor = conductor;
        this.evictor = evictor;
        Thread thread = new Thread(this::run, "ballast-retired");
        thread.setDaemon(true);
        thread.start();
    }

    /** For a process that serves again, since its successor has failed. It closes, and undoes what that one ordered. */
    @SuppressWarnings("FutureReturnValueIgnored") // Nothing depends on when the backends return.
    public synchronized void recall() {
        close();
        recalled = true;
        evictions.values().forEach(eviction -> eviction.ifPresent(Eviction::cancel));
        withdrawn.forEach(backend -> conductor.setWithdrawn(backend.getKey(), backend.getValue(), false));
    }

    @Override
    public void close() {
        listener.stop();
        try {
            Files.deleteIfExists(socket);
        } catch (IOException e) {
            LOG.debug("the active process will remove {}: {}", socket, e.getMessage());
        }
    }

    private void run() {
        for (UnixLink next; (next = listener.accept(TakeoverSender.STEP_TIMEOUT)) != null; ) {
            try (UnixLink link = next) {
                while (true) {
                    // One link carries many polls. It ends when the active process changes.
                    follow(MessageLink.decode(link.receive(), Poll.class).evictions());
                    new MessageLink(link).send(holdings());
                }
            } catch (IOException | RuntimeException e) {
                LOG.debug("the active process has stopped asking: {}", e.getMessage());
            }
        }
    }

    /** A backend is given no more clients here before its connections are reset. */
    private synchronized void follow(List<EvictionOrder> orders) throws IOException {
        if (recalled) {
            throw new IOException("this process is the active one again");
        }
        Set<Long> ordered = orders.stream().map(EvictionOrder::id).collect(Collectors.toSet());
        evictions.forEach(
                (id, eviction) -> eviction.filter(any -> !ordered.contains(id)).ifPresent(Eviction::cancel));
        evictions.keySet().retainAll(ordered);
        for (EvictionOrder order : orders) {
            if (!evictions.containsKey(order.id())) {
                Endpoint address = Endpoint.parse(order.backend());
                withdrawn.add(Map.entry(order.service(), address));
                Optional<Eviction> eviction = conductor
                        .setWithdrawn(order.service(), address, true)
                        .join()
                        .map(backend -> new Eviction(backend, Duration.ofNanos(order.overNs())));
                eviction.ifPresent(evictor);
                evictions.put(order.id(), eviction);
            }
        }
    }

    /** Where there is one writer, a client without a backend counts for each that it could get, so that no switch overlooks it. */
    private Holdings holdings() {
        List<Held> held = handover.held();
        List<Held> backends = new ArrayList<>();
        for (Held each : held) {
            if (each.backend() != null) {
                backends.add(each);
            } else {
                conductor.view().services().stream()
                        .filter(service -> service.config().name().equals(each.service()))
                        .flatMap(service -> service.backends().stream())
                        .filter(backend -> backend.traffic().writer() == WriterRole.IN_USE
                                && backend.state() == BackendState.ENABLED)
                        .forEach(writer -> backends.add(new Held(
                                each.service(), writer.backend().endpoint().toString(), each.connections())));
            }
        }
        return new Holdings(
                new OldProcess(
                        ProcessHandle.current().pid(),
                        held.stream().mapToLong(Held::connections).sum(),
                        untilEpochMs),
                backends);
    }
}
