package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.config.ServiceConfig;
import io.ballast.core.flow.Endpoint;
import java.util.Collections;
import java.util.LinkedHashMap;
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
        return new Plan(config, configured, differences);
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
