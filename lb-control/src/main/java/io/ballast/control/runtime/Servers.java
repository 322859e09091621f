package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.LocatedAddress;
import io.ballast.control.http.Site;
import io.ballast.control.takeover.Estate;
import io.ballast.control.takeover.Heir;
import io.ballast.core.flow.Endpoint;
import io.netty.channel.Channel;
import io.netty.channel.unix.UnixChannel;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The two HTTP servers' sockets. */
final class Servers {
    private final ControlLoop loop;
    private final StateDirectory directory;
    private final Site controlSite;
    private @Nullable Channel control;
    private volatile @Nullable Channel metrics;
    private volatile @Nullable Endpoint metricsAddress;

    Servers(ControlLoop loop, StateDirectory directory, Site controlSite) {
        this.loop = loop;
        this.directory = directory;
        this.controlSite = controlSite;
    }

    /** An inherited port accepts nothing until {@link #acceptScrapes}. */
    void serveMetrics(LocatedAddress address, Site site, Optional<Heir> heir) throws StartException {
        InetSocketAddress wanted = Addresses.toBind(address);
        List<Integer> inherited =
                heir.map(from -> from.claim(Endpoint.of(wanted), true)).orElse(List.of());
        try {
            Channel channel =
                    inherited.isEmpty() ? loop.serve(wanted, site) : loop.serveInherited(inherited.get(0), site);
            metrics = channel;
            metricsAddress =
                    new Endpoint(Endpoint.of(wanted).address(), ((InetSocketAddress) channel.localAddress()).getPort());
        } catch (IOException e) {
            throw Addresses.cannotListen(address, e, "set `metrics` (or --metrics) to another address or to off");
        }
    }

    void acceptScrapes(boolean accept) {
        Channel channel = metrics;
        if (channel != null) {
            channel.config().setAutoRead(accept);
        }
    }

    Optional<Endpoint> metricsAddress() {
        return Optional.ofNullable(metricsAddress);
    }

    Optional<Estate.Port> metricsPort() {
        return metrics instanceof UnixChannel channel
                ? metricsAddress()
                        .map(address -> new Estate.Port(
                                address, true, List.of(channel.fd().intValue())))
                : Optional.empty();
    }

    /** Takes the control socket's path, from whoever had it. */
    void serveControl() throws StartException {
        if (control != null) {
            control.close().awaitUninterruptibly();
        }
        try {
            control = loop.serve(directory.controlSocket(), controlSite);
        } catch (IOException e) {
            throw StartException.failed("cannot listen on " + directory.controlSocket() + ": "
                    + StateDirectory.reason(e) + ". Choose another directory with --state-dir");
        }
    }
}
