package io.ballast.control.api;

/** Carries an {@link ApiError} to whoever reports it. It is an answer rather than a fault, so it has no trace. */
public final class ApiException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final ApiError.Code code;
    private final String message;

    public ApiException(ApiError.Code code, String message) {
        super(message, null, false, false);
        this.code = code;
        this.message = message;
    }

    public ApiError error() {
        return new ApiError(code, message);
    }
}
