package io.ballast.dataplane.proxy;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.handover.ConnectionState;
import io.ballast.dataplane.proxy.handover.FrozenConnection;
import io.ballast.dataplane.proxy.handover.Handover;
import io.ballast.dataplane.proxy.handover.RelayingState;
import io.ballast.dataplane.proxy.relay.Acceptor;
import io.ballast.dataplane.proxy.relay.DatagramBudget;
import io.ballast.dataplane.proxy.relay.DatagramRelay;
import io.ballast.dataplane.proxy.relay.LoopDetector;
import io.ballast.dataplane.proxy.relay.ProcessLimit;
import io.ballast.dataplane.proxy.relay.Relay;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.proxy.transport.Transport;
import io.ballast.dataplane.route.ListenerRoutes;
import io.ballast.dataplane.route.WorkerClock;
import io.ballast.dataplane.stats.SampleRing;
import io.netty.channel.ManualIoEventLoop;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A thread that runs one event loop and the relay on it. Other threads reach it only through {@link #submit}. */
final class Worker {
    private static final Logger LOG = LoggerFactory.getLogger(Worker.class);

    /** Work for the worker's thread. */
    @FunctionalInterface
    interface Task {
        void run(Worker worker) throws IOException;
    }

    private final int index;
    private final Thread thread = Thread.currentThread();
    private final SampleRing samples = new SampleRing();
    private final Transport transport;
    private final Relay relay;
    private final Map<ListenerGroup, List<Acceptor>> acceptors = new HashMap<>();
    private final Supplier<DatagramRelay> datagramOpener;
    private @Nullable DatagramRelay datagrams;
    private volatile long bufferedBytes;
    private boolean running = true;

    private Worker(
            int index,
            Transport.Provider provider,
            ChunkPool chunks,
            ProcessLimit processLimit,
            LoopDetector loops,
            DatagramBudget flows)
            throws IOException {
        this.index = index;
        this.transport = provider.open(chunks);
        this.relay =
                new Relay(index, this::execute, WorkerClock.INSTANCE, transport, chunks, samples, processLimit, loops);
        this.datagramOpener = () -> new DatagramRelay(
                index, relay, provider.openDatagrams(transport, flows.spareSockets()), samples, flows);
    }

    /** Returns once the worker's transport is open. */
    static Worker start(
            int index,
            Transport.Provider provider,
            ChunkPool chunks,
            ProcessLimit processLimit,
            LoopDetector loops,
            DatagramBudget flows)
            throws IOException {
        CompletableFuture<Worker> started = new CompletableFuture<>();
        Runnable body = () -> {
            try {
                started.complete(new Worker(index, provider, chunks, processLimit, loops, flows));
            } catch (IOException | RuntimeException | LinkageError e) {
                started.completeExceptionally(e);
                return;
            }
            started.join().run();
        };
        new FastThreadLocalThread(body, "worker-" + index).start();
        try {
            return started.join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof IOException cause
                    ? cause
                    : new IOException(requireNonNull(e.getCause()).getMessage(), e);
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored") // the loop is run until it has terminated
    private void run() {
        while (running) {
            try {
                transport.poll();
                if (datagrams != null) {
                    datagrams.finishPoll();
                }
                if (relay.handshakes().runWaiting()) {
                    execute(() -> {}); // A poll does not block while a task is waiting.
                }
            } catch (RuntimeException e) {
                LOG.error("internal error in a worker", e);
            }
        }
        ManualIoEventLoop loop = transport.loop();
        loop.runNow();
        loop.shutdownGracefully(0, 0, TimeUnit.SECONDS);
        while (!loop.isTerminated()) {
            loop.runNow();
        }
        transport.close();
        bufferedBytes = 0;
    }

    /** Any thread. */
    CompletableFuture<Void> submit(Task task) {
        Runnable action = () -> {
            try {
                task.run(this);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        };
        return CompletableFuture.runAsync(action, this::execute);
    }

    /** Any thread. A task for a worker that has stopped is dropped. */
    void execute(Runnable task) {
        if (!transport.loop().isShuttingDown()) {
            transport.loop().execute(task);
        }
    }

    /** Any thread. */
    long bufferedBytes() {
        return bufferedBytes;
    }

    SampleRing samples() {
        return samples;
    }

    Thread thread() {
        return thread;
    }

    Relay relay() {
        return relay;
    }

    /** Empty until the worker has had a UDP listener. */
    Optional<DatagramRelay> datagrams() {
        return Optional.ofNullable(datagrams);
    }

    DatagramRelay openDatagrams() {
        if (datagrams == null) {
            datagrams = datagramOpener.get();
        }
        return datagrams;
    }

    void tick() {
        relay.tick();
        bufferedBytes = transport.bufferedBytes();
    }

    /** Takes every {@code workers}-th of the group's shares. */
    void serve(ListenerGroup group, int shares, int workers, ListenerRoutes routes) throws IOException {
        stopServing(group);
        for (int each = index; each < shares; each += workers) {
            int share = each;
            if (group.protocol() == Protocol.UDP) {
                openDatagrams().serve(group, share, routes.first());
                continue;
            }
            Acceptor acceptor = new Acceptor(relay, routes);
            acceptors.computeIfAbsent(group, first -> new ArrayList<>()).add(acceptor);
            acceptor.start(onClient -> transport.listen(group, share, onClient));
        }
    }

    void stopServing(ListenerGroup group) {
        acceptors.getOrDefault(group, List.of()).forEach(Acceptor::stop);
        acceptors.remove(group);
        datagrams().ifPresent(own -> own.pause(group));
    }

    void adopt(Handover.Arrival arrival) {
        ListenerRoutes routes = routesOf(arrival);
        ConnectionState state = arrival.connection().state();
        RelayingState relaying = state.relaying();
        Socket client = inherit(
                arrival.connection(),
                0,
                state.clientError(),
                relaying != null && relaying.toClient().isEndSent());
        Socket backend = relaying == null
                ? null
                : inherit(
                        arrival.connection(),
                        1,
                        relaying.backendError(),
                        state.toBackend().isEndSent());
        if (routes != null && client != null && (relaying == null || backend != null)) {
            relay.adopt(state, routes, client, arrival.backend(), backend);
        } else {
            Stream.of(client, backend).filter(Objects::nonNull).forEach(Socket::reset);
        }
    }

    /**
     * A client that is still opening is routed as this process would route it, if it has that listener. Without the
     * listener, one that has yet to name its service has no routes, and is reset like those in the backlog.
     */
    private @Nullable ListenerRoutes routesOf(Handover.Arrival arrival) {
        ConnectionState state = arrival.connection().state();
        Endpoint address = Endpoint.parse(state.openingAt().orElse(state.listener()));
        ListenerRoutes current = state.openingAt().isPresent() ? relay.routes(address) : null;
        return current != null || state.unrouted().orElse(false)
                ? current
                : ListenerRoutes.of(address, arrival.service());
    }

    private @Nullable Socket inherit(FrozenConnection connection, int which, int error, boolean endSent) {
        try {
            return transport.inherit(connection.descriptors().get(which), error, endSent);
        } catch (IOException e) {
            LOG.error("a connection was lost in the takeover: {}", e.getMessage());
            return null;
        }
    }

    void stop() {
        List.copyOf(acceptors.keySet()).forEach(this::stopServing);
        relay.shutDown();
        datagrams().ifPresent(DatagramRelay::shutDown);
        datagrams = null;
        running = false;
    }
}
