package io.ballast.control.runtime;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.Json;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.DryRun;
import io.ballast.control.conductor.Edit;
import io.ballast.control.conductor.Plan;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.Endpoint;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** Validates a requested edit, resolves its address, and passes it to the conductor. Never blocks its caller. */
final class Editor {
    private final Conductor conductor;
    private final Resolver resolver;
    private final Function<String, Optional<String>> problems;

    /** {@code problems} says why a service's flows may not go where its table says. */
    Editor(Conductor conductor, Resolver resolver, Function<String, Optional<String>> problems) {
        this.problems = problems;
        this.conductor = conductor;
        this.resolver = resolver;
    }

    /** A refusal is an {@link ApiException}, thrown or in the future. */
    CompletableFuture<EditResult> submit(EditRequest request) {
        return validate(request)
                .thenCompose(conductor::edit)
                .thenApply(result -> problems.apply(request.service())
                        .map(result::withWarning)
                        .orElse(result));
    }

    /** Refuses what {@link #submit} would. */
    CompletableFuture<DryRun> rehearse(EditRequest request) {
        return validate(request).thenCompose(conductor::dryRun);
    }

    void refuseDuringTakeover() {
        conductor.refuseDuringTakeover();
    }

    /** The addresses that draining or removing {@code address} would reach. */
    CompletableFuture<List<Endpoint>> subjects(String service, String address) {
        return validate(new EditRequest(Action.REMOVE, service, address, null)).thenApply(Edit::endpoints);
    }

    private CompletableFuture<Edit> validate(EditRequest request) {
        ServiceView service = conductor.view().service(request.service());
        HostPort address = address(request);
        OptionalInt weight = weight(request);
        return endpoints(request.action(), service.plan(), address)
                .thenApply(endpoints -> new Edit(request.action(), request.service(), address, endpoints, weight));
    }

    private static HostPort address(EditRequest request) {
        try {
            return HostPort.parseBackend(request.address());
        } catch (IllegalArgumentException e) {
            throw new ApiException(Code.INVALID, String.valueOf(e.getMessage()));
        }
    }

    private static OptionalInt weight(EditRequest request) {
        Integer weight = request.weight();
        String range = "a whole number from 0 to " + BackendConfig.MAX_WEIGHT;
        if (weight == null) {
            if (request.action() == Action.WEIGHT) {
                throw new ApiException(Code.INVALID, "the weight is missing; give " + range);
            }
            return OptionalInt.empty();
        }
        if (request.action() != Action.ADD && request.action() != Action.WEIGHT) {
            throw new ApiException(Code.INVALID, Json.name(request.action()) + " takes no weight; leave it out");
        }
        if (weight < 0 || weight > BackendConfig.MAX_WEIGHT) {
            throw new ApiException(Code.INVALID, "the weight " + weight + " is out of range; give " + range);
        }
        return OptionalInt.of(weight);
    }

    /** A name that the service follows means the addresses that it has there. Only another one is looked up. */
    private CompletableFuture<List<Endpoint>> endpoints(Action action, Plan plan, HostPort address) {
        if (address.literal() != null || plan.names().contains(address)) {
            return CompletableFuture.completedFuture(plan.addresses(address));
        }
        return resolver.lookUp(address).thenApply(found -> {
            if (found.addresses().isEmpty() && action == Action.ADD) {
                throw new ApiException(
                        found.timedOut() ? Code.FAILED : Code.INVALID,
                        found.failure() + "; check its spelling and DNS, or write an IP address");
            }
            return found.addresses();
        });
    }
}
