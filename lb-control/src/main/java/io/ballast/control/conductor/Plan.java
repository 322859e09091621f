package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.config.Algorithm;
import io.ballast.control.config.HostPort;
import io.ballast.control.config.ServiceConfig;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.table.Member;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The desired state of one service: its configuration, and the edits made on top of that. Immutable.
 *
 * @param configured the configuration's backends with their names resolved, in the order of the file
 * @param edited only the backends that differ from {@code configured}; empty stands for removed
 */
public record Plan(
        ServiceConfig config, Map<Endpoint, BackendSpec> configured, Map<Endpoint, Optional<BackendSpec>> edited) {
    static final int MAX_BACKENDS = 10_000;

    private static final int ADVISED_SLOTS_PER_BACKEND = 100;

    public Plan {
        configured = Collections.unmodifiableMap(new LinkedHashMap<>(configured));
        edited = Collections.unmodifiableMap(new LinkedHashMap<>(edited));
    }

    /** The backends that the service should have. */
    Map<Endpoint, BackendSpec> backends() {
        Map<Endpoint, BackendSpec> backends = new LinkedHashMap<>(configured);
        edited.forEach((endpoint, spec) -> backends.compute(endpoint, (key, old) -> spec.orElse(null)));
        return backends;
    }

    /** The primary backends or the backups, in order. */
    Map<Endpoint, BackendSpec> pool(boolean backup) {
        Map<Endpoint, BackendSpec> pool = backends();
        pool.values().removeIf(spec -> spec.backup() != backup);
        return pool;
    }

    /** A {@link #pool} as its table knows it. nginx places a server by its name as written, not by its address. */
    List<Member> members(boolean backup) {
        List<Member> members = new ArrayList<>();
        pool(backup)
                .forEach((endpoint, spec) -> members.add(new Member(
                        is(Algorithm.NGINX_RING) ? spec.written().toString() : endpoint.toString(), spec.weight())));
        return members;
    }

    /** Why the algorithm cannot take these backends, with the mend; empty if it can. */
    public Optional<String> objection() {
        return nameWithSeveralAddresses()
                .or(() -> config.balancing().objection(members(false)))
                .or(() -> config.balancing().objection(members(true)));
    }

    /** What the operator should know about the step from here to another plan. */
    List<String> warnings(Edit edit, Plan next) {
        List<String> warnings = new ArrayList<>();
        if (is(Algorithm.JUMP) && (shifts(next, false) || shifts(next, true))) {
            warnings.add("jump places by position and " + edit.written() + " is not last in the list, so the flows of"
                    + " every backend after it move too; drain and enable keep positions");
        }
        if (edit.action() == Action.ADD
                && config.balancing().algorithm().hasSlots()
                && config.balancing().tableSize()
                        < ADVISED_SLOTS_PER_BACKEND * next.backends().size()) {
            warnings.add("the table has under " + ADVISED_SLOTS_PER_BACKEND
                    + " slots for each backend, so shares are uneven; raise table-size");
        }
        return warnings;
    }

    /**
     * The plan after an edit, which equals this one if the edit was a repeat.
     *
     * @throws ApiException if the edit is refused
     */
    Plan with(Edit edit) {
        Map<Endpoint, BackendSpec> backends = backends();
        long known = edit.endpoints().stream().filter(backends::containsKey).count();
        if (known == 0 && edit.action() != Action.ADD && edit.action() != Action.REMOVE) {
            throw new ApiException(
                    Code.NOT_FOUND,
                    edit.written() + " is not a backend of " + config.name() + "; see `ballast backend list "
                            + config.name() + "`, or add it first");
        }
        long added = edit.action() == Action.ADD ? edit.endpoints().size() - known : 0;
        if (added > 0 && backends.size() + added > MAX_BACKENDS) {
            throw new ApiException(Code.INVALID, "a service may have " + MAX_BACKENDS + " backends; remove one first");
        }
        Map<Endpoint, Optional<BackendSpec>> differences = new LinkedHashMap<>(edited);
        for (Endpoint endpoint : edit.endpoints()) {
            Optional<BackendSpec> wanted = apply(edit, endpoint, backends.get(endpoint));
            if (wanted.equals(Optional.ofNullable(configured.get(endpoint)))) {
                differences.remove(endpoint);
            } else {
                differences.put(endpoint, wanted);
            }
        }
        Plan next = new Plan(config, configured, differences);
        next.objection().ifPresent(objection -> {
            throw new ApiException(Code.INVALID, objection);
        });
        return next;
    }

    private boolean is(Algorithm algorithm) {
        return config.balancing().algorithm() == algorithm;
    }

    private boolean shifts(Plan next, boolean backup) {
        List<Endpoint> before = List.copyOf(pool(backup).keySet());
        List<Endpoint> after = List.copyOf(next.pool(backup).keySet());
        int common = Math.min(before.size(), after.size());
        return !before.subList(0, common).equals(after.subList(0, common));
    }

    private Optional<String> nameWithSeveralAddresses() {
        if (is(Algorithm.NGINX_RING)) {
            Map<HostPort, Endpoint> seen = new HashMap<>();
            for (Map.Entry<Endpoint, BackendSpec> backend : backends().entrySet()) {
                HostPort name = backend.getValue().written();
                Endpoint other = seen.putIfAbsent(name, backend.getKey());
                if (other != null) {
                    return Optional.of(name + " stands for both " + other + " and " + backend.getKey()
                            + ", and nginx-ring has one place for each name; write the addresses instead");
                }
            }
        }
        return Optional.empty();
    }

    private Optional<BackendSpec> apply(Edit edit, Endpoint endpoint, @Nullable BackendSpec current) {
        Optional<BackendSpec> present = Optional.ofNullable(current);
        return switch (edit.action()) {
            case ADD -> Optional.of(current == null ? add(edit, endpoint) : addAgain(edit, endpoint, current));
            case WEIGHT -> present.map(spec -> spec.withWeight(edit.weight().orElseThrow()));
            case DRAIN -> present.map(spec -> spec.withDraining(true));
            case ENABLE -> present.map(spec -> spec.withDraining(false));
            case REMOVE -> Optional.empty();
        };
    }

    /** A backend that the file lists comes back as the file has it. */
    private BackendSpec add(Edit edit, Endpoint endpoint) {
        BackendSpec spec = configured.getOrDefault(endpoint, BackendSpec.plain(edit.written()));
        return spec.withWeight(edit.weight().orElse(spec.weight()));
    }

    private BackendSpec addAgain(Edit edit, Endpoint endpoint, BackendSpec current) {
        int weight = edit.weight().orElse(current.weight());
        if (weight != current.weight()) {
            throw new ApiException(
                    Code.INVALID,
                    endpoint + " is already a backend of " + config.name() + ", with weight " + current.weight()
                            + "; to change that, run `ballast backend weight " + config.name() + " " + endpoint + " "
                            + weight + "`");
        }
        return current;
    }
}
