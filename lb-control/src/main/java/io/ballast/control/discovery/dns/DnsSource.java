package io.ballast.control.discovery.dns;

import io.ballast.control.config.BackendReference;
import io.ballast.control.config.DnsConfig;
import io.ballast.control.config.HostPort;
import io.ballast.control.discovery.BackendSource;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.netty.channel.EventLoop;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Follows names on one event loop, which owns all the state here. Until a name is asked for, it loads nothing. */
public final class DnsSource implements BackendSource {
    private static final Logger LOG = LoggerFactory.getLogger(DnsSource.class);
    private static final String HOSTS_PROPERTY = "jdk.net.hosts.file";
    private static final String NO_ADDRESS = "it has no address";

    private final EventLoop loop;
    private final DnsConfig config;
    private final Path hostsFile;
    private final @Nullable Path resolvConf;
    private @Nullable Lookup lookup;

    /** As for the JDK, a file named by {@code jdk.net.hosts.file} replaces the machine's hosts file and its servers. */
    public DnsSource(EventLoop loop, DnsConfig config) {
        this(
                loop,
                config,
                Path.of(System.getProperty(HOSTS_PROPERTY, "/etc/hosts")),
                System.getProperty(HOSTS_PROPERTY) == null ? Path.of("/etc/resolv.conf") : null);
    }

    DnsSource(EventLoop loop, DnsConfig config, Path hostsFile, @Nullable Path resolvConf) {
        this.loop = loop;
        this.config = config;
        this.hostsFile = hostsFile;
        this.resolvConf = resolvConf;
    }

    @Override
    public CompletableFuture<List<DiscoveredBackend>> lookUp(BackendReference reference) {
        HostPort name = (HostPort) reference;
        return resolve(name.host()).thenApply(addresses -> backends(name, addresses));
    }

    /** An empty list is reported only once it has lasted for {@code dns.hold}. */
    @Override
    public Watch watch(
            BackendReference reference, List<DiscoveredBackend> known, Consumer<List<DiscoveredBackend>> listener) {
        HostPort name = (HostPort) reference;
        Set<IpAddress> addresses =
                known.stream().map(each -> each.endpoint().address()).collect(Collectors.toSet());
        return follow(name.host(), addresses, found -> listener.accept(backends(name, found)));
    }

    private static List<DiscoveredBackend> backends(HostPort name, Set<IpAddress> addresses) {
        return addresses.stream()
                .map(address -> new Endpoint(address, name.port()))
                .sorted(Comparator.comparing(Endpoint::toString))
                .map(DiscoveredBackend::at)
                .toList();
    }

    CompletableFuture<Set<IpAddress>> resolve(String name) {
        CompletableFuture<Set<IpAddress>> result = new CompletableFuture<>();
        loop.execute(() -> find(name, answer -> {
            if (answer.addresses().isEmpty()) {
                result.completeExceptionally(
                        new UnknownHostException(Objects.requireNonNullElse(answer.error(), NO_ADDRESS)));
            } else {
                result.complete(answer.addresses());
            }
        }));
        return result;
    }

    Watch follow(String name, Set<IpAddress> known, Consumer<Set<IpAddress>> changes) {
        NamePoller poller = new NamePoller(name, new FollowedName(known, config.hold()), changes);
        loop.execute(() -> poller.askAfter(known.isEmpty() ? 0 : FollowedName.SHORTEST_WAIT_SECONDS));
        return () -> loop.execute(poller::end);
    }

    private void find(String name, Consumer<DnsAnswer> listener) {
        assert loop.inEventLoop();
        if (lookup == null) {
            lookup = new Lookup(loop, config.servers(), hostsFile, resolvConf);
        }
        lookup.find(name, listener);
    }

    private final class NamePoller {
        private final String name;
        private final FollowedName followed;
        private final Consumer<Set<IpAddress>> changes;
        private @Nullable Future<?> timer;
        private @Nullable String lastError;
        private boolean ended;

        NamePoller(String name, FollowedName followed, Consumer<Set<IpAddress>> changes) {
            this.name = name;
            this.followed = followed;
            this.changes = changes;
        }

        void askAfter(long seconds) {
            assert loop.inEventLoop();
            timer = loop.schedule(() -> find(name, this::onAnswer), seconds, TimeUnit.SECONDS);
        }

        void end() {
            assert loop.inEventLoop();
            ended = true;
            if (timer != null) {
                timer.cancel(false);
            }
        }

        private void onAnswer(DnsAnswer answer) {
            assert loop.inEventLoop();
            if (ended || loop.isShuttingDown()) {
                return;
            }
            logChange(answer.isEmpty() ? NO_ADDRESS : answer.error());
            Set<IpAddress> before = followed.addresses();
            askAfter(followed.accept(answer, loop.ticker().nanoTime()));
            if (!followed.addresses().equals(before)) {
                changes.accept(followed.addresses());
            }
        }

        private void logChange(@Nullable String now) {
            if (now == null && lastError != null) {
                LOG.info("the name {} resolves again", name);
            } else if (now != null && !now.equals(lastError)) {
                String meanwhile =
                        now.equals(NO_ADDRESS) ? "its backends go if that outlasts dns.hold" : "its backends stay";
                LOG.warn("cannot resolve the name {}: {}; {}", name, now, meanwhile);
            }
            lastError = now;
        }
    }
}
