package io.ballast.control.clients;

import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.config.ServiceConfig;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.concurrent.Futures;
import io.ballast.dataplane.forward.Forwarder;
import io.ballast.dataplane.forward.ForwardingMode;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Blocks;
import io.ballast.dataplane.route.HeldConnection;
import io.ballast.dataplane.route.Resettable;
import io.ballast.dataplane.stats.EndReason;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts changes of lists and blocks in force, and resets the connections that they refuse. Any thread may call it, and
 * it never blocks.
 */
public record ClientRules(Supplier<View> views, Forwarder forwarder, Blocks blocks) {
    private static final Logger LOG = LoggerFactory.getLogger(ClientRules.class);

    /** Completes once the kernel has the present lists and blocks of a scope. Workers read them for each client. */
    public CompletableFuture<Void> sync(String scope) {
        return Futures.allOf(views.get().services().stream()
                .filter(each -> !each.config().forwarding().mode().has(ForwardingMode.Feature.SOCKETS))
                .filter(each -> scope.equals(Blocks.EVERY_SERVICE)
                        || scope.equals(each.config().name()))
                .map(each -> forwarder.sync(each.service())));
    }

    /** The connections that a block would cover. */
    public CompletableFuture<List<Resettable>> find(Blocks.Key key) {
        return forwarder.find(held -> key.covers(held.service(), held.client().address()));
    }

    /** Resets every connection whose client would be refused now. The result is their number, which it logs. */
    public CompletableFuture<Integer> enforce() {
        Map<String, Admission> lists = listsInForce();
        return hasRules(lists) ? syncAndReset(lists) : CompletableFuture.completedFuture(0);
    }

    private boolean hasRules(Map<String, Admission> lists) {
        return !blocks.isEmpty() || !lists.isEmpty();
    }

    private Map<String, Admission> listsInForce() {
        return listsOf(
                views.get().services().stream().filter(ServiceView::inFile).map(ServiceView::config));
    }

    private CompletableFuture<Integer> syncAndReset(Map<String, Admission> lists) {
        return sync(Blocks.EVERY_SERVICE)
                .thenCompose(inForce -> forwarder.reset(held -> isRefused(held, lists), EndReason.DENIED))
                .thenApply(count -> {
                    if (count > 0) {
                        LOG.info("reset {} of the open connections, whose clients are now refused", count);
                    }
                    return count;
                });
    }

    /** How many connections {@link #enforce} would reset under these services. */
    public CompletableFuture<Integer> forecast(List<ServiceConfig> services) {
        Map<String, Admission> lists = listsOf(services.stream());
        return lists.isEmpty()
                ? CompletableFuture.completedFuture(0)
                : forwarder.find(held -> isRefused(held, lists)).thenApply(List::size);
    }

    private static Map<String, Admission> listsOf(Stream<ServiceConfig> services) {
        return services.filter(each -> each.policy().admission().hasLists())
                .collect(Collectors.toMap(
                        ServiceConfig::name, each -> each.policy().admission()));
    }

    private boolean isRefused(HeldConnection held, Map<String, Admission> lists) {
        IpAddress client = held.client().address();
        return !lists.getOrDefault(held.service(), Admission.EVERYONE).allows(client.high(), client.low())
                || blocks.refuses(held.service(), client.high(), client.low());
    }

    /** For a change that nobody waits for. It may have lifted a rule as well as made one. */
    @SuppressWarnings("FutureReturnValueIgnored")
    public void onChanged() {
        Map<String, Admission> lists = listsInForce();
        if (hasRules(lists)) {
            syncAndReset(lists);
        } else {
            sync(Blocks.EVERY_SERVICE);
        }
    }
}
