package io.ballast.control.config;

import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Section;
import io.ballast.dataplane.model.Cidr;
import io.ballast.dataplane.model.ProxyProtocol;
import java.util.List;
import java.util.Optional;

/** The keys under {@code proxy-protocol}. */
final class ProxyProtocolKeys {
    private static final Key<ProxyProtocol, ProxyProtocol.Version> SEND =
            Key.optional("send", Scalars.oneOf(ProxyProtocol.Version.values()), ProxyProtocol::send);
    private static final Key<ProxyProtocol, List<Cidr>> ACCEPT_FROM =
            Key.of("accept-from", Scalars.NETWORKS, List.of(), ProxyProtocol::acceptFrom);

    static final Section<ProxyProtocol> SECTION = new Section<>(
            List.of(SEND, ACCEPT_FROM),
            fields -> Optional.of(new ProxyProtocol(fields.find(SEND), fields.get(ACCEPT_FROM))));

    private ProxyProtocolKeys() {}
}
