package io.ballast.control.cli;

import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.HostRequest;
import io.ballast.control.api.Routes;

/**
 * An edit as a command sends it.
 *
 * @param subject what it is about, for messages
 * @param backends the query that lists the backends which it reaches
 */
record EditOrder(String route, Record request, String subject, Query backends) {
    static EditOrder of(EditRequest request) {
        return new EditOrder(
                Routes.EDITS,
                request,
                request.service() + ": " + request.address(),
                new Query(Routes.BACKENDS)
                        .with(Routes.SERVICE_PARAMETER, request.service())
                        .with(Routes.BACKEND_PARAMETER, request.address()));
    }

    static EditOrder of(HostRequest request) {
        return new EditOrder(
                Routes.HOST_EDITS,
                request,
                "host " + request.host(),
                new Query(Routes.BACKENDS).with(Routes.HOST_PARAMETER, request.host()));
    }

    EditResult send(ControlClient client) {
        return client.post(route, request, EditResult.class);
    }
}
