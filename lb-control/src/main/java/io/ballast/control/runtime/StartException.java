package io.ballast.control.runtime;

import io.ballast.control.api.ApiError;
import io.ballast.control.conductor.Plan;
import io.ballast.control.config.LocatedAddress;
import io.ballast.control.config.Origin;
import io.ballast.control.config.Problem;
import io.ballast.control.config.ServiceConfig;
import java.util.Optional;

/** Why a balancer did not start, or a file was not reloaded. The message is all that the user needs. */
public final class StartException extends Exception {
    private static final long serialVersionUID = 1;

    private final int exitCode;

    private StartException(String message, int exitCode) {
        super(message);
        this.exitCode = exitCode;
    }

    /** The configuration is sound, but this machine would not have it just now. */
    static StartException failed(String message) {
        return new StartException(message, 1);
    }

    static StartException failed(Origin origin, String message) {
        return failed(new Problem(origin, message).toString());
    }

    static StartException misconfigured(Origin origin, String message) {
        return new StartException(new Problem(origin, message).toString(), 2);
    }

    /** Empty if the service can have the plan's backends. */
    static Optional<StartException> objectionTo(Plan plan) {
        ServiceConfig service = plan.config();
        LocatedAddress place = service.backends().isEmpty()
                ? service.listen().get(0)
                : service.backends().get(0).address();
        return plan.objection().map(objection -> misconfigured(place.origin(), objection));
    }

    static StartException of(ApiError error) {
        return new StartException(error.message(), error.code().exitCode());
    }

    /** 2 if the configuration or a flag has to change, else 1. */
    public int exitCode() {
        return exitCode;
    }
}
