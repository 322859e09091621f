package io.ballast.control.config;

import io.ballast.control.config.ProxyProtocolConfig.Version;
import io.ballast.dataplane.policy.Cidr;
import java.util.List;
import java.util.Optional;

/** The keys under {@code proxy-protocol}. */
final class ProxyProtocolKeys {
    private static final Key<ProxyProtocolConfig, Version> SEND =
            Key.optional("send", Scalars.oneOf(Version.values()), ProxyProtocolConfig::send);
    private static final Key<ProxyProtocolConfig, List<Cidr>> ACCEPT_FROM =
            Key.of("accept-from", Scalars.NETWORKS, List.of(), ProxyProtocolConfig::acceptFrom);

    static final Section<ProxyProtocolConfig> SECTION = new Section<>(
            List.of(SEND, ACCEPT_FROM),
            fields -> Optional.of(new ProxyProtocolConfig(fields.find(SEND), fields.get(ACCEPT_FROM))));

    private ProxyProtocolKeys() {}
}
