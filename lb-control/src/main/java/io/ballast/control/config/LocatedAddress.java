package io.ballast.control.config;

import org.jspecify.annotations.Nullable;

/**
 * An address and where it was written, so that a failure to bind or resolve it can point there. The origin is no part
 * of equality: moving a line changes nothing.
 */
public record LocatedAddress(HostPort hostPort, Origin origin) {
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof LocatedAddress that && hostPort.equals(that.hostPort);
    }

    @Override
    public int hashCode() {
        return hostPort.hashCode();
    }

    @Override
    public String toString() {
        return hostPort.toString();
    }
}
