package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.conductor.Plan;
import io.ballast.control.conductor.ServiceView;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.kernel.KernelForwarder;
import io.ballast.dataplane.kernel.KernelReadings;
import io.ballast.dataplane.kernel.Listening;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The services that the kernel forwards. Until there is one, this touches nothing and costs nothing. Any thread may call
 * it, and what returns a future never blocks.
 */
final class Kernel implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Kernel.class);

    private final StateDirectory directory;
    private volatile @Nullable KernelForwarder forwarder;
    private volatile Map<String, Listening> services = Map.of();
    private boolean checked;
    private boolean inOffice;

    Kernel(StateDirectory directory) {
        this.directory = directory;
    }

    /** Null until a service has asked for it. */
    @Nullable
    KernelForwarder forwarder() {
        return forwarder;
    }

    /**
     * Reports what would keep this machine from forwarding these plans, and changes no rule.
     *
     * @param proxied whether a port is held by a proxy listener that is about to go
     */
    void prepare(List<Plan> plans, IntPredicate proxied, Consumer<StartException> problems) {
        for (Plan plan : plans) {
            plan.config()
                    .inKernel()
                    .flatMap(listening -> obstacle(listening, plan, proxied))
                    .ifPresent(obstacle -> problems.accept(StartException.failed(
                            plan.config().listen().get(0).origin(),
                            "cannot forward " + plan.config().name() + " in the kernel: " + obstacle)));
        }
    }

    /** An earlier process may have left a table whose addresses this one's file gives to the proxy, or to nobody. */
    void adoptLeftovers() {
        try {
            if (Files.exists(marker())) {
                open();
            }
        } catch (IOException e) {
            LOG.warn(
                    "an earlier process may have left its nftables table, and this one cannot remove it: {}",
                    e.getMessage());
        }
    }

    /** Follows the configurations of these services, which must have been {@linkplain #prepare prepared}. */
    CompletableFuture<Void> forward(List<ServiceView> all) {
        Map<Service, Listening> wanted = new HashMap<>();
        all.forEach(each -> each.config().inKernel().ifPresent(listening -> wanted.put(each.service(), listening)));
        Map<String, Listening> byName = new HashMap<>();
        wanted.forEach((service, listening) -> {
            byName.put(service.name(), listening);
            if (!listening.equals(services.get(service.name()))) {
                listening
                        .addresses()
                        .forEach(address -> LOG.info(
                                "{}: forwarding {} on {} in the kernel",
                                service.name(),
                                listening.protocol(),
                                address));
            }
        });
        services = byName;
        return ifOpen(kernel -> kernel.forward(wanted));
    }

    /** A table that was left behind serves on until the first checks have ended, so that a restart moves no flow. */
    synchronized CompletableFuture<Void> onChecked() {
        checked = true;
        return takeCharge()
                .thenCompose(
                        taken -> services.isEmpty() ? CompletableFuture.allOf() : ifOpen(KernelForwarder::installed));
    }

    /** Whether this process holds the state directory, and with it the table. */
    synchronized CompletableFuture<Void> setInOffice(boolean now) {
        inOffice = now;
        return takeCharge();
    }

    List<Endpoint> endpoints(String service) {
        Listening listening = services.get(service);
        return listening == null ? List.of() : listening.addresses();
    }

    CompletableFuture<Void> barrier() {
        return ifOpen(KernelForwarder::barrier);
    }

    CompletableFuture<Void> refresh() {
        return ifOpen(KernelForwarder::refresh);
    }

    Optional<KernelReadings> readings() {
        return Optional.ofNullable(forwarder).map(KernelForwarder::readings);
    }

    /** Why a service's flows may not go where they should. */
    Optional<String> problem(String service) {
        return services.containsKey(service)
                ? Optional.ofNullable(forwarder).map(KernelForwarder::problem)
                : Optional.empty();
    }

    /** Blocks. A process that has handed over has none. */
    int openFlows() {
        KernelForwarder kernel = owned();
        if (kernel == null) {
            return 0;
        }
        kernel.refresh().join();
        return kernel.openFlows();
    }

    /** Returns once the kernel takes no new flow. */
    void stopAccepting() {
        KernelForwarder kernel = owned();
        if (kernel != null) {
            kernel.stopAccepting().join();
        }
    }

    /** For a clean stop. Anything else leaves the table, and so the traffic, as it is. */
    void removeTable() {
        KernelForwarder kernel = owned();
        try {
            if (kernel != null) {
                kernel.remove();
                Files.deleteIfExists(marker());
            }
        } catch (IOException e) {
            LOG.error("the nftables table could not be removed: {}", e.getMessage());
        }
    }

    @Override
    public void close() {
        Optional.ofNullable(forwarder).ifPresent(KernelForwarder::close);
    }

    private Optional<String> obstacle(Listening listening, Plan plan, IntPredicate proxied) {
        try {
            Optional<String> obstacle = open().obstacle(listening, plan.endpoints(), proxied);
            if (obstacle.isEmpty() && !Files.exists(marker())) {
                Files.createFile(marker());
            }
            return obstacle;
        } catch (IOException e) {
            return Optional.of(StateDirectory.reason(e));
        }
    }

    /** The start and then the reloads call this, one at a time. */
    @SuppressWarnings("FutureReturnValueIgnored") // There is nothing to forward yet.
    private KernelForwarder open() throws IOException {
        KernelForwarder kernel = forwarder;
        if (kernel == null) {
            CRC32 instance = new CRC32();
            instance.update(directory.path().toRealPath().toString().getBytes(StandardCharsets.UTF_8));
            kernel = KernelForwarder.open(HexFormat.of().toHexDigits((int) instance.getValue()));
            forwarder = kernel;
            takeCharge();
        }
        return kernel;
    }

    private synchronized CompletableFuture<Void> takeCharge() {
        return ifOpen(kernel -> kernel.setInCharge(checked && inOffice));
    }

    private synchronized @Nullable KernelForwarder owned() {
        return inOffice ? forwarder : null;
    }

    private CompletableFuture<Void> ifOpen(Function<KernelForwarder, CompletableFuture<Void>> request) {
        KernelForwarder kernel = forwarder;
        return kernel == null ? CompletableFuture.allOf() : request.apply(kernel);
    }

    /** It exists while there may be a table. */
    private Path marker() {
        return directory.path().resolve("nftables");
    }
}
