package io.ballast.control.config;

/** The part of a flow that is hashed. */
public enum HashKey {
    FIVE_TUPLE("five-tuple"),
    SOURCE_IP("source-ip");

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
