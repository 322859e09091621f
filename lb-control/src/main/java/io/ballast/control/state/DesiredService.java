package io.ballast.control.state;

import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.BackendSettings;
import io.ballast.control.config.ForwardingModes;
import io.ballast.control.config.ServiceConfig;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.table.Member;
import io.ballast.dataplane.forward.VirtualService;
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
import java.util.SortedMap;
import java.util.TreeMap;

/** The desired state of one service: its configuration, the edits on top of that, and what its sources have found. Immutable. */
public final class DesiredService {
    public static final int MAX_BACKENDS = 10_000;

    private final ServiceConfig config;
    private final VirtualService virtual;
    private final Map<BackendReference, BackendConfig> configured;

    /** In the order in which they were first made. */
    private final Map<OverrideKey, StoredEdit> edits;

    /** The file's entries and the added ones, as edited. */
    private final Map<BackendReference, BackendSettings> entries;

    private final Map<BackendReference, List<DiscoveredBackend>> discovered = new HashMap<>();
    private final Map<Endpoint, BackendSpec> backends = new LinkedHashMap<>();
    private final SortedMap<Integer, Map<Endpoint, BackendSpec>> pools = new TreeMap<>();

    private DesiredService(
            ServiceConfig config,
            Map<BackendReference, BackendConfig> configured,
            Map<OverrideKey, StoredEdit> edits,
            Map<BackendReference, List<DiscoveredBackend>> found) {
        this.config = config;
        this.virtual = config.asWritten();
        this.configured = configured;
        this.edits = Collections.unmodifiableMap(new LinkedHashMap<>(edits));
        this.entries = new LinkedHashMap<>();
        configured.forEach((entry, written) -> entries.put(entry, written.settings()));
        edits.forEach((key, edit) -> {
            if (key.address() == null) {
                entries.compute(key.entry(), (entry, old) -> edit.edited());
            }
        });
        entries.forEach((entry, settings) -> {
            if (entry.literal() == null) {
                discovered.put(entry, inOrder(found.getOrDefault(entry, List.of())));
            }
            for (DiscoveredBackend each : backendsOf(entry)) {
                StoredEdit edit = edits.get(new OverrideKey(entry, each.endpoint()));
                BackendSettings wanted = edit == null ? each.applyTo(settings) : edit.edited();
                if (wanted != null) {
                    backends.putIfAbsent(each.endpoint(), spec(entry, wanted));
                }
            }
        });
        backends.forEach(
                (endpoint, spec) -> pools.computeIfAbsent(spec.settings().priority(), first -> new LinkedHashMap<>())
                        .put(endpoint, spec));
    }

    private BackendSpec spec(BackendReference entry, BackendSettings settings) {
        BackendConfig written = configured.get(entry);
        return written == null
                ? new BackendSpec(entry, settings)
                : new BackendSpec(entry, settings, written.name(), written.healthPort());
    }

    /** A service as its file has it. Its sources have found nothing yet. */
    public static DesiredService of(ServiceConfig config) {
        Map<BackendReference, BackendConfig> configured = new LinkedHashMap<>();
        config.backends().forEach(entry -> configured.put(entry.address().value(), entry));
        return new DesiredService(config, configured, Map.of(), Map.of());
    }

    public ServiceConfig config() {
        return config;
    }

    public String name() {
        return config.name();
    }

    /** What has been found for each entry that needs a source. */
    public Map<BackendReference, List<DiscoveredBackend>> discovered() {
        return Collections.unmodifiableMap(discovered);
    }

    /** This service with new findings for the entries that are given. */
    public DesiredService withDiscovered(Map<BackendReference, List<DiscoveredBackend>> found) {
        return with(edits, found);
    }

    /** This service with the findings of the running one that has its name. */
    public DesiredService withDiscoveredOf(Map<String, DesiredService> running) {
        return withDiscovered(running.getOrDefault(name(), this).discovered);
    }

    public DesiredService withoutEdits() {
        return with(Map.of(), Map.of());
    }

    DesiredService with(Map<OverrideKey, StoredEdit> newEdits, Map<BackendReference, List<DiscoveredBackend>> found) {
        Map<BackendReference, List<DiscoveredBackend>> known = new HashMap<>(discovered);
        known.putAll(found);
        return new DesiredService(config, configured, newEdits, known);
    }

    /** Why the service cannot have these backends, with the fix; empty if it can. */
    public Optional<String> validate() {
        if (Math.max(backends.size(), entries.size()) > MAX_BACKENDS) {
            return Optional.of("a service may have " + MAX_BACKENDS + " backends; remove one first");
        }
        return priorities().stream()
                .flatMap(priority -> config.balancing().validate(members(priority)).stream())
                .findFirst()
                .or(() -> backends.keySet().stream()
                        .flatMap(backend -> whyUnreachable(backend).stream())
                        .findFirst());
    }

    /** A warning for each address that two entries stand for. It is no error, as a source can bring it about at any time. */
    public List<String> overlaps() {
        List<String> warnings = new ArrayList<>();
        Map<Endpoint, BackendReference> first = new HashMap<>();
        for (BackendReference entry : entries.keySet()) {
            for (Endpoint address : addresses(entry)) {
                BackendReference earlier = first.putIfAbsent(address, entry);
                if (earlier != null) {
                    warnings.add(name() + ": " + earlier + " and " + entry + " are the same backend, " + address
                            + "; it counts once, with the settings of the first");
                }
            }
        }
        return warnings;
    }

    /** How the backends differ from the file. The order matters where backends are placed by position. */
    public List<StoredEdit> edits() {
        return List.copyOf(edits.values());
    }

    Map<OverrideKey, StoredEdit> editsByKey() {
        return edits;
    }

    /** The entry's {@code name} in the file. */
    public Optional<String> nameOf(BackendReference entry) {
        return Optional.ofNullable(configured.get(entry)).flatMap(BackendConfig::name);
    }

    /** What the file says of an entry. */
    Optional<BackendSettings> configured(BackendReference entry) {
        return Optional.ofNullable(configured.get(entry)).map(BackendConfig::settings);
    }

    /** An entry of the file or an added one, as edited. */
    Optional<BackendSettings> entry(BackendReference entry) {
        return Optional.ofNullable(entries.get(entry));
    }

    /** The settings that one of an entry's addresses has without an edit of its own. */
    Optional<BackendSettings> unedited(BackendReference entry, Endpoint address) {
        return backendsOf(entry).stream()
                .filter(each -> each.endpoint().equals(address))
                .findFirst()
                .flatMap(each -> entry(entry).map(each::applyTo));
    }

    /** The entries that stand for an address. There are several where they overlap, and then the first counts. */
    List<BackendReference> entriesFor(Endpoint address) {
        return entries.keySet().stream()
                .filter(entry -> addresses(entry).contains(address))
                .toList();
    }

    /** The backends that the service should have. */
    public Map<Endpoint, BackendSpec> backends() {
        return Collections.unmodifiableMap(backends);
    }

    /** The priorities that have a backend, the best first. */
    public Set<Integer> priorities() {
        return Collections.unmodifiableSet(pools.keySet());
    }

    /** The backends of one priority, in order. */
    public Map<Endpoint, BackendSpec> pool(int priority) {
        return Collections.unmodifiableMap(pools.getOrDefault(priority, Map.of()));
    }

    /**
     * A {@link #pool} as its table knows it. A name is only one place in a table, so the addresses of a name that has
     * several are always placed as if they had been written out.
     */
    public List<Member> members(int priority) {
        List<Member> members = new ArrayList<>();
        pool(priority).forEach((endpoint, spec) -> {
            boolean byName = config.balancing().algorithm().placesByName()
                    && addresses(spec.entry()).size() == 1;
            members.add(new Member(
                    byName ? spec.entry().toString() : endpoint.toString(),
                    spec.settings().weight()));
        });
        return members;
    }

    /** The addresses of {@link #backendsOf}. */
    public List<Endpoint> addresses(BackendReference entry) {
        return backendsOf(entry).stream().map(DiscoveredBackend::endpoint).toList();
    }

    /** All that an entry stands for, removed addresses included. Those that no client can reach are left out, if others remain. */
    public List<DiscoveredBackend> backendsOf(BackendReference entry) {
        Endpoint literal = entry.literal();
        if (literal != null) {
            return List.of(DiscoveredBackend.at(literal));
        }
        List<DiscoveredBackend> all = discovered.getOrDefault(entry, List.of());
        List<DiscoveredBackend> reachable = all.stream()
                .filter(each -> whyUnreachable(each.endpoint()).isEmpty())
                .toList();
        return reachable.isEmpty() ? all : reachable;
    }

    /** A snapshot as each kind of this service's clients sees it. */
    public List<Snapshot> views(Snapshot whole) {
        return config.forwarding().mode().views(virtual, whole);
    }

    private Optional<String> whyUnreachable(Endpoint backend) {
        return config.forwarding()
                .mode()
                .validate(virtual, backend)
                .map(error -> ForwardingModes.advise(config.forwarding().protocol(), error))
                .or(() -> config.policy().links().validate(backend));
    }

    /** The order in which a source lists its backends must move no flow. */
    private static List<DiscoveredBackend> inOrder(List<DiscoveredBackend> found) {
        return found.stream()
                .distinct()
                .sorted(Comparator.comparing(each -> each.endpoint().toString()))
                .toList();
    }
}
