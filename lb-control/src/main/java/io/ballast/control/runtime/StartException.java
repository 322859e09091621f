package io.ballast.control.runtime;

import io.ballast.control.api.ApiError;
import io.ballast.control.config.Origin;
import io.ballast.control.config.Problem;

/** Why a balancer did not start. The message is all that the user needs, and nothing is left running or bound. */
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

    static StartException of(ApiError error) {
        return new StartException(error.message(), error.code().exitCode());
    }

    /** 2 if the configuration or a flag has to change, else 1. */
    public int exitCode() {
        return exitCode;
    }
}
