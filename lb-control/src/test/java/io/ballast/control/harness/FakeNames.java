package io.ballast.control.harness;

import io.ballast.control.dns.NameWatcher;
import io.ballast.core.flow.IpAddress;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A DNS that says only what the test reports. */
public final class FakeNames implements NameWatcher {
    public final Map<String, Consumer<Set<IpAddress>>> followed = new HashMap<>();

    void report(String name, String... addresses) {
        followed.get(name).accept(Stream.of(addresses).map(IpAddress::parse).collect(Collectors.toSet()));
    }

    @Override
    public CompletableFuture<Set<IpAddress>> resolve(String name) {
        return CompletableFuture.failedFuture(new UnknownHostException("it has no address"));
    }

    @Override
    public Watch follow(String name, Set<IpAddress> known, Consumer<Set<IpAddress>> changes) {
        followed.put(name, changes);
        return () -> followed.remove(name);
    }
}
