package io.ballast.dataplane.kernel;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.Tallies;
import io.ballast.dataplane.stats.Tally;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** Adds what the kernel has counted since the last reading to each service's {@link Tallies}. One thread only. */
final class CounterReader {
    private record Key(String set, Endpoint endpoint) {}

    private final TableReader kernel;
    private Set<Service> services = Set.of();
    private Map<Key, TableReader.Count> last = Map.of();
    /** A reading can miss an element of a set that is growing, and must not then count it anew. */
    private Map<Key, TableReader.Count> lastButOne = Map.of();

    CounterReader(TableReader kernel) {
        this.kernel = kernel;
    }

    /** {@code active} has the open flows of every service with a claim, by backend. */
    void update(Map<Service, Map<Endpoint, Integer>> active) throws IOException {
        Map<Key, TableReader.Count> reading = new HashMap<>();
        Map<Service, Tallies> updated = new HashMap<>();
        services.forEach(former -> updated.put(former, withActive(former.tallies(), Map.of())));
        for (Map.Entry<Service, Map<Endpoint, Integer>> each : active.entrySet()) {
            updated.put(each.getKey(), withActive(read(each.getKey(), reading), each.getValue()));
        }
        updated.forEach(Service::setTallies);
        services = active.keySet();
        lastButOne = last;
        last = reading;
    }

    private Tallies read(Service service, Map<Key, TableReader.Count> reading) throws IOException {
        Tallies before = service.tallies();
        Tally total = before.total();
        // A backend is forgotten once neither the snapshot nor the kernel knows it.
        Map<Endpoint, Tally> backends = new HashMap<>();
        service.snapshot()
                .targets()
                .map(target -> target.backend().endpoint())
                .forEach(backend -> backends.put(backend, before.of(backend)));
        for (Family family : Family.values()) {
            for (Counter counter : Counter.values()) {
                String set = counter.set(service, family);
                for (Map.Entry<Endpoint, TableReader.Count> each :
                        kernel.counts(set, family).entrySet()) {
                    Key key = new Key(set, each.getKey());
                    reading.put(key, each.getValue());
                    Tally gain = gain(counter, key, each.getValue());
                    total = total.plus(gain);
                    if (counter.isByBackend()) {
                        backends.put(
                                each.getKey(),
                                backends.getOrDefault(each.getKey(), before.of(each.getKey()))
                                        .plus(gain));
                    }
                }
            }
        }
        return new Tallies(total, backends);
    }

    /** A count that has fallen began again, with its table. */
    private Tally gain(Counter counter, Key key, TableReader.Count now) {
        TableReader.Count before = last.getOrDefault(key, lastButOne.get(key));
        return before == null || before.packets() > now.packets() || before.bytes() > now.bytes()
                ? counter.tally(now.packets(), now.bytes())
                : counter.tally(now.packets() - before.packets(), now.bytes() - before.bytes());
    }

    private static Tallies withActive(Tallies tallies, Map<Endpoint, Integer> active) {
        Map<Endpoint, Tally> backends = new HashMap<>();
        tallies.backends().forEach((backend, tally) -> backends.put(backend, tally.withActive(0)));
        active.forEach(
                (backend, flows) -> backends.put(backend, tallies.of(backend).withActive(flows)));
        return new Tallies(
                tallies.total()
                        .withActive(active.values().stream()
                                .mapToLong(Integer::longValue)
                                .sum()),
                backends);
    }
}
