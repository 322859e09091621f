package io.ballast.control.health;

import io.ballast.control.config.Dialogue;
import io.ballast.control.config.ProxyProtocolConfig;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Optional;

/**
 * How one backend is probed. It is a value, so a probe schedule is replaced only when its check differs.
 *
 * @param target the backend's address, with the port that the check goes to
 * @param proxyHeader the PROXY header that the backend expects first
 */
public record Check(
        InetSocketAddress target,
        Duration interval,
        Duration timeout,
        Optional<ProxyProtocolConfig.Version> proxyHeader,
        Dialogue dialogue) {}
