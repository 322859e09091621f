package io.ballast.control.conductor;

import io.ballast.control.config.Algorithm;
import io.ballast.control.config.HostPort;
import io.ballast.control.config.ServiceConfig;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.core.table.Member;
import io.ballast.dataplane.kernel.Family;
import io.ballast.dataplane.kernel.Listening;
import io.ballast.dataplane.route.Snapshot;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** The desired state of one service: its configuration, the edits on top of that, and what DNS says. Immutable. */
public final class Plan {
    static final int MAX_BACKENDS = 10_000;

    private final ServiceConfig config;
    private final Optional<Listening> inKernel;
    private final Map<HostPort, BackendSpec> configured;
    private final Map<Subject, Optional<BackendSpec>> edits;
    private final Map<HostPort, BackendSpec> entries;
    private final Map<HostPort, List<Endpoint>> names = new HashMap<>();
    private final Map<Endpoint, BackendSpec> backends = new LinkedHashMap<>();

    private Plan(
            ServiceConfig config,
            Map<HostPort, BackendSpec> configured,
            Map<Subject, Optional<BackendSpec>> edits,
            Map<HostPort, List<Endpoint>> answers) {
        this.config = config;
        this.inKernel = config.inKernel();
        this.configured = configured;
        this.edits = Collections.unmodifiableMap(new LinkedHashMap<>(edits));
        this.entries = new LinkedHashMap<>(configured);
        edits.forEach((subject, spec) -> {
            if (subject.address() == null) {
                entries.compute(subject.entry(), (key, old) -> spec.orElse(null));
            }
        });
        entries.forEach((entry, spec) -> {
            if (entry.literal() == null) {
                names.put(entry, inOrder(answers.getOrDefault(entry, List.of())));
            }
            for (Endpoint address : addresses(entry)) {
                edits.getOrDefault(new Subject(entry, address), Optional.of(spec))
                        .ifPresent(wanted -> backends.putIfAbsent(address, wanted));
            }
        });
    }

    /** A service as its file has it. Its names have no addresses yet. */
    public static Plan of(ServiceConfig config) {
        Map<HostPort, BackendSpec> configured = new LinkedHashMap<>();
        config.backends().forEach(entry -> configured.put(entry.address().hostPort(), BackendSpec.of(entry)));
        return new Plan(config, configured, Map.of(), Map.of());
    }

    /** What a name stands for, given its host's addresses. */
    public static List<Endpoint> endpoints(HostPort name, Set<IpAddress> addresses) {
        return inOrder(
                addresses.stream().map(each -> new Endpoint(each, name.port())).toList());
    }

    public ServiceConfig config() {
        return config;
    }

    /** The entries that follow DNS. */
    public Set<HostPort> names() {
        return Collections.unmodifiableSet(names.keySet());
    }

    /** This plan with other addresses for those of its names that are given. */
    public Plan withAddresses(Map<HostPort, List<Endpoint>> answers) {
        return with(edits, answers);
    }

    /** This plan with the addresses that its service has among the running ones, which go by their names. */
    public Plan withAddressesOf(Map<String, Plan> running) {
        return withAddresses(running.getOrDefault(config.name(), this).names);
    }

    /** Why the service cannot have these backends, with the mend; empty if it can. */
    public Optional<String> objection() {
        if (Math.max(backends.size(), entries.size()) > MAX_BACKENDS) {
            return Optional.of("a service may have " + MAX_BACKENDS + " backends; remove one first");
        }
        return config.balancing()
                .objection(members(false))
                .or(() -> config.balancing().objection(members(true)))
                .or(() -> backends.keySet().stream()
                        .flatMap(backend -> whyUnreachable(backend).stream())
                        .findFirst());
    }

    /** A warning for each address that two entries stand for. It is no error, as DNS can bring it about at any time. */
    public List<String> overlaps() {
        List<String> warnings = new ArrayList<>();
        Map<Endpoint, HostPort> first = new HashMap<>();
        entries.keySet()
                .forEach(entry -> addresses(entry).forEach(address -> {
                    HostPort earlier = first.putIfAbsent(address, entry);
                    if (earlier != null) {
                        warnings.add(config.name() + ": " + earlier + " and " + entry + " are the same backend, "
                                + address + "; it counts once, with the settings of the first");
                    }
                }));
        return warnings;
    }

    Plan withEdits(Map<Subject, Optional<BackendSpec>> newEdits) {
        return with(newEdits, Map.of());
    }

    Plan with(Map<Subject, Optional<BackendSpec>> newEdits, Map<HostPort, List<Endpoint>> answers) {
        Map<HostPort, List<Endpoint>> known = new HashMap<>(names);
        known.putAll(answers);
        return new Plan(config, configured, newEdits, known);
    }

    /** Only what differs from the file, in the order in which it came to; empty stands for removed. */
    Map<Subject, Optional<BackendSpec>> edits() {
        return edits;
    }

    /** What the file says of an entry. */
    Optional<BackendSpec> configured(HostPort entry) {
        return Optional.ofNullable(configured.get(entry));
    }

    /** An entry of the file or an added one, as edited. */
    Optional<BackendSpec> entry(HostPort entry) {
        return Optional.ofNullable(entries.get(entry));
    }

    /** The entries that stand for an address. There are several where names overlap, and then the first counts. */
    List<HostPort> entriesFor(Endpoint address) {
        return entries.keySet().stream()
                .filter(entry ->
                        entry.port() == address.port() && addresses(entry).contains(address))
                .toList();
    }

    /** The addresses of each of the {@link #names}. */
    public Map<HostPort, List<Endpoint>> answers() {
        return Collections.unmodifiableMap(names);
    }

    public Set<Endpoint> endpoints() {
        return backends().keySet();
    }

    /** The backends that the service should have. */
    Map<Endpoint, BackendSpec> backends() {
        return Collections.unmodifiableMap(backends);
    }

    /** The primary backends or the backups, in order. */
    Map<Endpoint, BackendSpec> pool(boolean backup) {
        Map<Endpoint, BackendSpec> pool = new LinkedHashMap<>(backends);
        pool.values().removeIf(spec -> spec.backup() != backup);
        return pool;
    }

    /**
     * A {@link #pool} as its table knows it. nginx places a server by its name as written. That is one place, so the
     * addresses of a name that has several are placed as if they had been written out.
     */
    public List<Member> members(boolean backup) {
        List<Member> members = new ArrayList<>();
        pool(backup).forEach((endpoint, spec) -> {
            boolean byName =
                    is(Algorithm.NGINX_RING) && addresses(spec.written()).size() == 1;
            members.add(new Member(byName ? spec.written().toString() : endpoint.toString(), spec.weight()));
        });
        return members;
    }

    boolean is(Algorithm algorithm) {
        return config.balancing().algorithm() == algorithm;
    }

    /** All that an entry stands for, removed addresses included. Of a name's, those that the kernel cannot reach are left out, if others are left. */
    public List<Endpoint> addresses(HostPort entry) {
        Endpoint literal = entry.literal();
        List<Endpoint> all = literal == null ? names.getOrDefault(entry, List.of()) : List.of(literal);
        List<Endpoint> reachable = all.stream()
                .filter(address -> whyUnreachable(address).isEmpty())
                .toList();
        return reachable.isEmpty() ? all : reachable;
    }

    private Optional<String> whyUnreachable(Endpoint backend) {
        return inKernel.flatMap(listening -> listening.objection(backend));
    }

    /** A snapshot as each kind of client meets it: the kernel keeps a client within its address family. */
    List<Snapshot> views(Snapshot whole) {
        return inKernel.map(listening -> Stream.of(Family.values())
                        .filter(listening::has)
                        .map(family -> family.view(whole))
                        .toList())
                .orElse(List.of(whole));
    }

    /** The order of an answer must move nothing. */
    private static List<Endpoint> inOrder(List<Endpoint> answer) {
        return answer.stream()
                .distinct()
                .sorted(Comparator.comparing(Endpoint::toString))
                .toList();
    }
}
