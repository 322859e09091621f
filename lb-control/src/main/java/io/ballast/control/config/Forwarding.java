package io.ballast.control.config;

import io.ballast.dataplane.kernel.Protocol;
import java.util.Locale;

/**
 * What moves a service's bytes.
 *
 * @param protocol always TCP for the proxy
 * @param sourceNat has an effect only in the kernel
 */
public record Forwarding(Mode mode, Protocol protocol, boolean sourceNat) {
    public static final Forwarding DEFAULT = new Forwarding(Mode.PROXY, Protocol.TCP, true);

    /** Ballast's own workers, or nftables. */
    public enum Mode {
        PROXY,
        KERNEL;

        /** The name as users write it. */
        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    public boolean isInKernel() {
        return mode == Mode.KERNEL;
    }
}
