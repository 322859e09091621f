package io.ballast.control.harness;

import io.ballast.control.config.BackendReference;
import io.ballast.control.config.HostPort;
import io.ballast.control.discovery.BackendSource;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** A source that finds only what the test reports. */
public final class FakeNames implements BackendSource {
    private record Watched(HostPort name, Consumer<List<DiscoveredBackend>> listener) {}

    /** By host name. */
    public final Map<String, Watched> followed = new HashMap<>();

    void report(String name, String... addresses) {
        int port = followed.get(name).name().port();
        report(
                name,
                Stream.of(addresses)
                        .map(each -> DiscoveredBackend.at(new Endpoint(IpAddress.parse(each), port)))
                        .toList());
    }

    public void report(String name, List<DiscoveredBackend> found) {
        followed.get(name).listener().accept(found);
    }

    @Override
    public CompletableFuture<List<DiscoveredBackend>> lookUp(BackendReference reference) {
        return CompletableFuture.failedFuture(new UnknownHostException("it has no address"));
    }

    @Override
    public Watch watch(
            BackendReference reference, List<DiscoveredBackend> known, Consumer<List<DiscoveredBackend>> listener) {
        HostPort name = (HostPort) reference;
        followed.put(name.host(), new Watched(name, listener));
        return () -> followed.remove(name.host());
    }
}
