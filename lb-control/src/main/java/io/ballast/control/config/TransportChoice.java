package io.ballast.control.config;

/** The transport asked for. A named one that is unavailable is an error; AUTO takes the fastest that works. */
public enum TransportChoice {
    AUTO("auto"),
    IO_URING("io_uring"),
    EPOLL("epoll"),
    NIO("nio");

    private final String text;

    TransportChoice(String text) {
        this.text = text;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return text;
    }
}
