package io.ballast.control.config;

/** What becomes of a new connection while no backend passes its checks. */
public enum WhenAllDown {
    REJECT("reject"),
    /** Backends that are down are dialled all the same. Drained ones never are. */
    TRY_ANYWAY("try-anyway");

    private final String text;

    WhenAllDown(String text) {
        this.text = text;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return text;
    }
}
