package io.ballast.control.api;

import java.util.List;

/** Carries an {@link ApiError} to whoever reports it. It is an answer rather than a fault, so it has no trace. */
public final class ApiException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final transient ApiError error;

    public ApiException(ApiError.Code code, String message) {
        this(code, message, List.of());
    }

    public ApiException(ApiError.Code code, String message, List<String> problems) {
        super(message, null, false, false);
        this.error = new ApiError(code, message, problems);
    }

    public ApiError error() {
        return error;
    }
}
