package io.ballast.control.config;

/** What becomes of a backend's open connections when its checks take it out. */
public enum OnBackendDown {
    KEEP("keep"),
    CLOSE("close");

    private final String text;

    OnBackendDown(String text) {
        this.text = text;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return text;
    }
}
