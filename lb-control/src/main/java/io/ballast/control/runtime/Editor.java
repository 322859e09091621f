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
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.UnknownHostException;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Validates a requested edit, resolves its address, and passes it to the conductor. Never blocks its caller. */
final class Editor implements AutoCloseable {
    private static final int MAX_LOOKUPS = 32;
    private static final long LOOKUP_TIMEOUT_SECONDS = 10;

    private final Conductor conductor;

    /** The system's resolver blocks, so each lookup has a thread, which ends soon after it. */
    private final ThreadPoolExecutor lookups = new ThreadPoolExecutor(
            0,
            MAX_LOOKUPS,
            1,
            TimeUnit.SECONDS,
            new SynchronousQueue<>(),
            new DefaultThreadFactory("ballast-resolver", true));

    Editor(Conductor conductor) {
        this.conductor = conductor;
    }

    /** A refusal is an {@link ApiException}, thrown or in the future. */
    CompletableFuture<EditResult> submit(EditRequest request) {
        return validate(request).thenCompose(conductor::edit);
    }

    /** Refuses what {@link #submit} would. */
    CompletableFuture<DryRun> rehearse(EditRequest request) {
        return validate(request).thenCompose(conductor::dryRun);
    }

    /** The addresses that draining or removing {@code address} would reach. */
    CompletableFuture<List<Endpoint>> subjects(String service, String address) {
        return validate(new EditRequest(Action.REMOVE, service, address, null)).thenApply(Edit::endpoints);
    }

    private CompletableFuture<Edit> validate(EditRequest request) {
        ServiceView service = conductor.view().service(request.service());
        HostPort address = address(request);
        OptionalInt weight = weight(request);
        return endpoints(request.action(), service, address)
                .thenApply(endpoints -> new Edit(request.action(), request.service(), address, endpoints, weight));
    }

    @Override
    public void close() {
        lookups.shutdownNow();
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

    /** Except in {@code add}, a name means the backends that came from it, whatever DNS says by now. */
    private CompletableFuture<List<Endpoint>> endpoints(Action action, ServiceView service, HostPort address) {
        IpAddress literal = IpAddress.parse(address.host());
        if (literal != null) {
            return CompletableFuture.completedFuture(List.of(new Endpoint(literal, address.port())));
        }
        List<Endpoint> named = service.backends().stream()
                .filter(each -> each.spec().written().equals(address))
                .map(each -> each.backend().endpoint())
                .toList();
        return action == Action.ADD || named.isEmpty() ? lookUp(address) : CompletableFuture.completedFuture(named);
    }

    private CompletableFuture<List<Endpoint>> lookUp(HostPort address) {
        try {
            return CompletableFuture.supplyAsync(() -> resolve(address), lookups)
                    .completeOnTimeout(List.of(), LOOKUP_TIMEOUT_SECONDS, TimeUnit.SECONDS)
                    .thenApply(endpoints -> {
                        if (endpoints.isEmpty()) {
                            throw new ApiException(
                                    Code.FAILED, "DNS gave no answer for '" + address.host() + "' in time; try again");
                        }
                        return endpoints;
                    });
        } catch (RejectedExecutionException e) {
            throw new ApiException(Code.UNAVAILABLE, "too many names are being resolved; try again");
        }
    }

    private static List<Endpoint> resolve(HostPort address) {
        try {
            return Addresses.resolve(address);
        } catch (UnknownHostException e) {
            throw new ApiException(Code.INVALID, Addresses.unresolved(address));
        }
    }
}
