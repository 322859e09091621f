package io.ballast.control.config.schema;

/** Something wrong with a configuration. The message gives the cause and what would be right. */
public record Problem(Origin origin, String message) {
    @Override
    public String toString() {
        return origin + ": " + message;
    }
}
