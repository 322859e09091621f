package io.ballast.control.config;

/** The part of a flow that is hashed. */
public enum HashKey {
    FIVE_TUPLE("five-tuple"),
    SOURCE_IP("source-ip"),
    /** Follows from an algorithm that does not hash, and cannot be written. */
    NONE("none");

    private final String text;

    HashKey(String text) {
        this.text = text;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return text;
    }
}
