package io.ballast.control.config;

import io.ballast.dataplane.direct.DirectMode;
import io.ballast.dataplane.forward.ForwardingMode;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.nftables.NftablesMode;
import io.ballast.dataplane.proxy.ProxyMode;
import java.util.List;

/** The values of {@code forwarding}. Apart from the process's wiring, only this class names a particular forwarder. */
public final class ForwardingModes {
    public static final ForwardingMode DEFAULT = new ProxyMode();
    static final List<ForwardingMode> ALL = List.of(DEFAULT, new NftablesMode(), new DirectMode());

    private ForwardingModes() {}

    /** The kernel's messages offer the proxy as a fix. That is none for UDP, which the proxy does not carry. */
    public static String advise(Protocol protocol, String message) {
        return protocol == Protocol.UDP
                ? message.replaceFirst("(?:, or|;)(?: choose)? forwarding: proxy$", "")
                : message;
    }
}
