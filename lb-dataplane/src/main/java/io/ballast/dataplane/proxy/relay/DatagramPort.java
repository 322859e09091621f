package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.proxy.transport.DatagramListener;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.EndReason;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One UDP listening socket with the flows that arrive at it. It gives each request to its flow, or to a new one. */
final class DatagramPort {
    private static final long REVIEW_NS = TimeUnit.MILLISECONDS.toNanos(250);

    /** A flow keeps its place for this long after a request, so that a full table still gets answers. */
    private static final long PROTECTED_NS = TimeUnit.MILLISECONDS.toNanos(250);

    final DatagramListener listener;
    final ListenerGroup group;
    final int share;

    private final DatagramRelay relay;
    private final FlowTable table = new FlowTable();

    /** The flows that have had no reply, by their last request. Only these are ever pushed out. */
    private final FlowList unanswered = new FlowList();

    private final FlowList answered = new FlowList();
    private final Flow addresses = new Flow();
    private final TimerWheel.Timer reviewTimer = new TimerWheel.Timer(this::onReviewDue);
    private @Nullable Service service;
    private @Nullable CompletableFuture<Void> closing;

    /** Weak, so that an idle port keeps no replaced table alive. */
    private WeakReference<@Nullable Snapshot> reviewed = new WeakReference<>(null);

    DatagramPort(DatagramRelay relay, ListenerGroup group, int share) {
        this.relay = relay;
        this.listener = relay.datagrams.listen(group, share);
        this.group = group;
        this.share = share;
    }

    /** The flows of any other service leave. */
    void serve(Service next) throws IOException {
        listener.stop();
        service = next;
        reviewed.clear();
        review(next, next.snapshot(), relay.stream.nowNs());
        listener.start(this::onReadable);
    }

    /** Completes once the flows have had the replies that they still await, and have ended. */
    CompletableFuture<Void> close() {
        CompletableFuture<Void> closed = new CompletableFuture<>();
        closing = closed;
        long nowNs = relay.stream.nowNs();
        flows().forEach(flow -> flow.leave(EndReason.SHUTDOWN, nowNs));
        finishIfClosed();
        return closed;
    }

    private void onReadable() {
        int count = listener.receive();
        long nowNs = relay.polledNs();
        Service owner = requireNonNull(service);
        Snapshot snapshot = owner.snapshot();
        review(owner, snapshot, nowNs);
        boolean afresh = snapshot.policy().udp().perDatagram();
        for (int first = 0, end; first < count; first = end) {
            int scope = listener.addresses(first, addresses);
            end = first + 1;
            while (!afresh && end < count && listener.isSameFlow(first, end)) {
                end++;
            }
            Backend chosen = afresh ? relay.acquire(owner, snapshot, addresses, List.of()) : null;
            DatagramFlow flow = table.find(addresses, chosen);
            if (flow == null) {
                flow = open(owner, scope, chosen, nowNs);
            } else if (chosen != null) {
                chosen.release();
            }
            flow.forward(first, end, nowNs);
        }
    }

    /** Under {@code per-datagram}, a client that is refused a further flow goes on with one that it has. */
    private DatagramFlow open(Service owner, int scope, @Nullable Backend chosen, long nowNs) {
        DatagramFlow flow = relay.newFlow();
        flow.open(this, owner, addresses, scope, chosen, nowNs);
        DatagramFlow earlier = flow.isOpen() || chosen == null ? null : table.find(addresses, null);
        return earlier == null ? flow : earlier;
    }

    /** Has the flows leave whose backend is down, or is no longer one of the service's. */
    private void review(Service owner, Snapshot snapshot, long nowNs) {
        if (reviewed.refersTo(snapshot) || isEmpty()) {
            return;
        }
        reviewed = new WeakReference<>(snapshot);
        Set<Backend> alive = snapshot.targets()
                .filter(target -> !target.dead())
                .map(Target::backend)
                .collect(Collectors.toSet());
        for (DatagramFlow flow : flows().toList()) {
            if (flow.service() != owner || !alive.contains(flow.backend())) {
                flow.leave(EndReason.EVICTED, nowNs);
            }
        }
    }

    private void onReviewDue() {
        long nowNs = relay.stream.nowNs();
        if (service != null) {
            review(service, service.snapshot(), nowNs);
        }
        if (!isEmpty()) {
            relay.stream.timers().set(reviewTimer, nowNs + REVIEW_NS);
        }
    }

    /** Ends the flow without a reply that has been quiet the longest. Returns whether there was one. */
    boolean pushOut(long nowNs) {
        DatagramFlow oldest = unanswered.first();
        return oldest != null && nowNs - oldest.lastRequestNs() >= PROTECTED_NS && oldest.abort(EndReason.EVICTED);
    }

    void add(DatagramFlow flow, long nowNs) {
        table.add(flow);
        unanswered.moveToEnd(flow);
        if (reviewTimer.deadlineNs() == Long.MAX_VALUE) {
            relay.stream.timers().set(reviewTimer, nowNs + REVIEW_NS);
        }
        relay.onFlowAdded(this);
    }

    void onRequest(DatagramFlow flow) {
        if (flow.list == unanswered) {
            unanswered.moveToEnd(flow);
        }
    }

    void onReply(DatagramFlow flow) {
        if (flow.list == unanswered) {
            answered.moveToEnd(flow);
        }
    }

    /** The client's next request starts a new flow. */
    void unlist(DatagramFlow flow) {
        table.remove(flow);
    }

    void remove(DatagramFlow flow) {
        table.remove(flow);
        FlowList.remove(flow);
        finishIfClosed();
    }

    private void finishIfClosed() {
        if (closing != null && isEmpty()) {
            reviewTimer.cancel();
            listener.stop();
            relay.onPortClosed(this);
            closing.complete(null);
        }
    }

    /** Fills a batch for a handover, up to {@code most}. */
    void addMovable(List<DatagramFlow> batch, int most) {
        for (FlowList list : List.of(answered, unanswered)) {
            for (DatagramFlow flow = list.first(); flow != null && batch.size() < most; flow = flow.after) {
                if (!flow.isLeaving()) {
                    batch.add(flow);
                }
            }
        }
    }

    int unansweredFlows() {
        return unanswered.size();
    }

    /** They are copied first, so the caller may end them. */
    Stream<DatagramFlow> flows() {
        return Stream.concat(answered.toList().stream(), unanswered.toList().stream());
    }

    private boolean isEmpty() {
        return unanswered.size() + answered.size() == 0;
    }
}
