package io.ballast.control.admin;

import io.ballast.control.api.ClearResult;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.FleetNode;
import io.ballast.control.api.Json;
import io.ballast.control.api.Rollout;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.DryRun;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.BackendSettings;
import io.ballast.control.config.schema.Spelling;
import io.ballast.control.discovery.FirstLookups;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.fleet.Fleet;
import io.ballast.control.state.DesiredService;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.control.state.ResolvedEdit;
import io.ballast.core.flow.Endpoint;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;

/** Handles the API's edit, stored-edit and fleet requests. It validates each, and passes it on to the conductor. Never blocks. */
record EditRequests(Conductor conductor, FirstLookups lookups, Optional<Fleet> fleet) {
    /** In a fleet, the result also says how far the edit has got. */
    CompletableFuture<EditResult> submit(EditRequest request) {
        return resolve(request)
                .thenCompose(conductor::edit)
                .thenCompose(result -> rollout().thenApply(rollout -> result.in(rollout.orElse(null))));
    }

    /** Refuses what {@link #submit} would. */
    CompletableFuture<DryRun> dryRun(EditRequest request) {
        return resolve(request).thenCompose(conductor::dryRun);
    }

    /** The addresses that draining or removing {@code address} would reach. */
    CompletableFuture<List<Endpoint>> subjects(String service, String address) {
        return resolve(new EditRequest(Action.REMOVE, service, address, null)).thenApply(ResolvedEdit::endpoints);
    }

    CompletableFuture<ClearResult> clear(boolean dryRun) {
        if (dryRun) {
            return CompletableFuture.completedFuture(
                    new ClearResult(true, conductor.view().editSummaries(), null));
        }
        return conductor
                .clearEdits()
                .thenCompose(cleared ->
                        rollout().thenApply(rollout -> new ClearResult(false, cleared, rollout.orElse(null))));
    }

    CompletableFuture<List<FleetNode>> nodes() {
        return fleet.orElseThrow(() -> new RefusalException(
                        Kind.INVALID,
                        "this balancer is in no fleet; add 'fleet' to its file, and restart it or take it over"))
                .nodes();
    }

    /** Waits a little for the other nodes to apply the edits so far. Empty without a fleet. */
    private CompletableFuture<Optional<Rollout>> rollout() {
        return fleet.map(joined -> joined.rollout().thenApply(Optional::of))
                .orElse(CompletableFuture.completedFuture(Optional.empty()));
    }

    private CompletableFuture<ResolvedEdit> resolve(EditRequest request) {
        ServiceView service = conductor.view().service(request.service());
        BackendReference address = reference(service, request.address());
        OptionalInt weight = weight(request);
        return backends(request.action(), service.desired(), address)
                .thenApply(found -> new ResolvedEdit(
                        request.action(),
                        request.service(),
                        address,
                        found,
                        weight,
                        service.desired().nameOf(address)));
    }

    /** Reads an address, or finds the backend that has this name. */
    static BackendReference reference(ServiceView service, String text) {
        List<String> names = service.config().backends().stream()
                .flatMap(each -> each.name().stream())
                .toList();
        Optional<BackendReference> named = service.entryNamed(text);
        if (named.isEmpty() && BackendConfig.isName(text) && !names.isEmpty()) {
            throw new RefusalException(
                    Kind.NOT_FOUND,
                    service.config().name() + " has no backend named '" + text + "'; " + Spelling.suggest(text, names));
        }
        return named.orElseGet(() -> parse(text));
    }

    static BackendReference parse(String text) {
        try {
            return BackendReference.parse(text);
        } catch (IllegalArgumentException e) {
            throw new RefusalException(Kind.INVALID, String.valueOf(e.getMessage()));
        }
    }

    private static OptionalInt weight(EditRequest request) {
        Integer weight = request.weight();
        String range = "a whole number from 0 to " + BackendSettings.MAX_WEIGHT;
        if (weight == null) {
            if (request.action() == Action.WEIGHT) {
                throw new RefusalException(Kind.INVALID, "the weight is missing; give " + range);
            }
            return OptionalInt.empty();
        }
        if (request.action() != Action.ADD && request.action() != Action.WEIGHT) {
            throw new RefusalException(Kind.INVALID, Json.name(request.action()) + " takes no weight; leave it out");
        }
        if (weight < 0 || weight > BackendSettings.MAX_WEIGHT) {
            throw new RefusalException(Kind.INVALID, "the weight " + weight + " is out of range; give " + range);
        }
        return OptionalInt.of(weight);
    }

    /** A name that the service follows means the addresses that it has there. Only another one is looked up. */
    private CompletableFuture<List<DiscoveredBackend>> backends(
            Action action, DesiredService service, BackendReference address) {
        if (address.literal() != null || service.discovered().containsKey(address)) {
            return CompletableFuture.completedFuture(service.backendsOf(address));
        }
        return lookups.lookUp(address).thenApply(found -> {
            if (found.backends().isEmpty() && action == Action.ADD) {
                throw new RefusalException(
                        found.timedOut() ? Kind.FAILED : Kind.INVALID,
                        found.failure() + "; check its spelling and DNS, or write an IP address");
            }
            return found.backends();
        });
    }
}
