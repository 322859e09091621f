package io.ballast.control.takeover;

import io.ballast.control.api.OldProcess;
import io.ballast.control.api.StateDirectory;
import io.ballast.control.conductor.View;
import io.ballast.control.takeover.Messages.EvictionOrder;
import io.ballast.control.takeover.Messages.Holdings;
import io.ballast.control.takeover.Messages.Poll;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.Forwarder;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.proxy.handover.Handover.Held;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.ConnectionListing;
import io.ballast.dataplane.stats.ConnectionQuery;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The retired processes, as a {@link Forwarder} of the active one. Their connections take places on this process's backends,
 * and its evictions reach them. So drains, limits and a single writer hold across processes, as of the last poll. It has a thread only
 * while there are such processes.
 */
public final class RetiredProcesses implements Forwarder {
    private static final Logger LOG = LoggerFactory.getLogger(RetiredProcesses.class);
    private static final long POLL_NS = TimeUnit.MILLISECONDS.toNanos(200);

    private final StateDirectory directory;
    private final Supplier<View> views;

    /** Each with its id. Bounded: a backend has one for each cause, and those that are cancelled or have no work are dropped. */
    private final Map<Eviction, Long> evictions = new ConcurrentHashMap<>();

    // The polling thread's, or while there is none, the lifecycle's.
    private final List<RetiredLink> links = new ArrayList<>();
    private Map<Backend, Integer> places = Map.of();

    private volatile List<Holdings> holdings = List.of();
    private volatile @Nullable Thread poller;
    private volatile boolean following;
    private volatile boolean stopped;

    public RetiredProcesses(StateDirectory directory, Supplier<View> views) {
        this.directory = directory;
        this.views = views;
    }

    /** Finds the retired processes, and returns with their connections counted. Only the lifecycle's thread calls this and {@link #close}. */
    public void follow() {
        close();
        try {
            directory.retiredSockets().stream().map(RetiredLink::new).forEach(links::add);
        } catch (IOException e) {
            LOG.warn("cannot look for old processes in {}: {}", directory, e.getMessage());
        }
        following = !links.isEmpty();
        poll();
        if (following) {
            stopped = false;
            Thread thread = new Thread(this::run, "ballast-retired");
            thread.setDaemon(true);
            poller = thread;
            thread.start();
        }
    }

    private void run() {
        while (!stopped && !links.isEmpty()) {
            LockSupport.parkNanos(POLL_NS);
            poll();
        }
    }

    private void poll() {
        Map<Backend, List<String>> names = new HashMap<>();
        views.get()
                .services()
                .forEach(service -> service.backends()
                        .forEach(each -> names.put(
                                each.backend(),
                                List.of(
                                        service.config().name(),
                                        each.backend().endpoint().toString()))));
        evictions
                .keySet()
                .removeIf(eviction -> eviction.isCancelled()
                        || !places.containsKey(eviction.backend())
                        || !names.containsKey(eviction.backend()));
        List<EvictionOrder> orders = new ArrayList<>();
        evictions.forEach((eviction, id) -> Optional.ofNullable(names.get(eviction.backend()))
                .ifPresent(name -> orders.add(new EvictionOrder(id, name.get(0), name.get(1), eviction.overNs()))));
        links.removeIf(link -> !link.poll(new Poll(orders)));
        holdings = links.stream().flatMap(RetiredLink::latest).toList();
        Map<List<String>, Integer> counts = holdings.stream()
                .flatMap(each -> each.backends().stream())
                .collect(Collectors.toMap(
                        held -> List.of(held.service(), String.valueOf(held.backend())),
                        Held::connections,
                        Integer::sum));
        Map<Backend, Integer> next = new HashMap<>();
        names.forEach(
                (backend, name) -> Optional.ofNullable(counts.get(name)).ifPresent(count -> next.put(backend, count)));
        // One that has never answered may have a connection to any backend.
        if (!links.stream().allMatch(RetiredLink::hasAnswered)) {
            names.keySet().forEach(backend -> next.putIfAbsent(backend, 1));
        }
        following = !links.isEmpty();
        hold(next);
    }

    private void hold(Map<Backend, Integer> next) {
        next.forEach((backend, count) -> IntStream.range(places.getOrDefault(backend, 0), count)
                .forEach(place -> backend.load().tryAcquire(Admission.UNLIMITED)));
        places.forEach((backend, count) ->
                IntStream.range(next.getOrDefault(backend, 0), count).forEach(place -> backend.release()));
        places = next;
    }

    /** Any thread. Those that still hold connections. */
    public List<OldProcess> processes() {
        return holdings.stream()
                .map(Holdings::process)
                .filter(process -> process.connections() > 0)
                .toList();
    }

    @Override
    public void evict(Eviction eviction) {
        if (following) {
            evictions.put(eviction, ThreadLocalRandom.current().nextLong());
            LockSupport.unpark(poller);
        }
    }

    @Override
    public Optional<String> problem(String service) {
        List<String> pids = holdings.stream()
                .filter(each ->
                        each.backends().stream().anyMatch(held -> held.service().equals(service)))
                .map(each -> Long.toString(each.process().pid()))
                .toList();
        return Optional.of(
                        "an old process (pid " + String.join(", ", pids) + ") still holds TLS connections of " + service
                                + ". They count as open until they end, takeover-grace passes or --close-over resets them")
                .filter(any -> !pids.isEmpty());
    }

    /** Stops polling, since a retired process serves one link at a time. The places stay taken. */
    @Override
    public void close() {
        stopped = true;
        Thread thread = poller;
        try {
            if (thread != null) {
                LockSupport.unpark(thread);
                thread.join();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return;
        }
        links.forEach(RetiredLink::close);
        links.clear();
    }

    @Override
    public Change prepare(List<Wanted> services, Consumer<PrepareError> errors) {
        return Change.NONE;
    }

    @Override
    public CompletableFuture<Void> sync(Service service) {
        return CompletableFuture.allOf();
    }

    @Override
    public CompletableFuture<ConnectionListing> connections(ConnectionQuery query) {
        return CompletableFuture.completedFuture(ConnectionListing.EMPTY);
    }

    @Override
    public List<Endpoint> addresses(String service) {
        return List.of();
    }

    @Override
    public CompletableFuture<Void> stopAccepting() {
        return CompletableFuture.allOf();
    }

    /** A stop of this process ends none of theirs. */
    @Override
    public int openConnections() {
        return 0;
    }
}
