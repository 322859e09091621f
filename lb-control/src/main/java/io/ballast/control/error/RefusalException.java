package io.ballast.control.error;

import java.util.List;

/** Says why a start or a request was refused. The message gives the cause and the fix. It is no fault, so it has no trace. */
public final class RefusalException extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** What the user would have to change. */
    public enum Kind {
        /** The request or the configuration is wrong. */
        INVALID,
        /** There is no such service or backend. */
        NOT_FOUND,
        /** The request was sound, but could not be carried out. */
        FAILED,
        /** The balancer cannot take the request just now. */
        UNAVAILABLE
    }

    private final Kind kind;
    private final transient List<String> problems;

    public RefusalException(Kind kind, String message) {
        this(kind, message, List.of());
    }

    /** {@code problems} are the faults of a file, a line each. */
    public RefusalException(Kind kind, String message, List<String> problems) {
        super(message, null, false, false);
        this.kind = kind;
        this.problems = problems;
    }

    public Kind kind() {
        return kind;
    }

    public List<String> problems() {
        return problems;
    }

    @Override
    public String getMessage() {
        return String.valueOf(super.getMessage());
    }
}
