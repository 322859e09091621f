package io.ballast.control.runtime;

import io.ballast.control.config.HostPort;
import io.ballast.control.config.LocatedAddress;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Locale;

/** From addresses as written to addresses that can be dialled or bound. A name is looked up, so these may block. */
final class Addresses {
    private Addresses() {}

    static String unresolved(HostPort address) {
        return "the name '" + address.host() + "' does not resolve; check its spelling and DNS, or write an IP address";
    }

    /** A name stands for its first address, and an empty host for every address of this machine. */
    static InetSocketAddress toBind(LocatedAddress address) throws StartException {
        HostPort written = address.hostPort();
        try {
            InetAddress host = InetAddress.getByName(written.isEveryAddress() ? "::" : written.host());
            return new InetSocketAddress(host, written.port());
        } catch (UnknownHostException e) {
            throw StartException.misconfigured(address.origin(), unresolved(written));
        }
    }

    /** Explains a failed bind. {@code alternative} is the mend for a port that is taken. */
    static StartException cannotListen(LocatedAddress address, IOException failure, String alternative) {
        String cause = String.valueOf(failure.getMessage());
        String lower = cause.toLowerCase(Locale.ROOT);
        if (lower.contains("in use")) {
            cause = "the port is in use. Stop the program that has it (`ss -ltnp` names it), or " + alternative;
        } else if (lower.contains("permission denied")) {
            cause = "permission denied. A port below 1024 needs root or CAP_NET_BIND_SERVICE";
        } else if (lower.contains("cannot assign")) {
            cause = "this machine has no such address. Use one that it has, or :"
                    + address.hostPort().port() + " for all of them";
        }
        return StartException.failed(address.origin(), "cannot listen on " + address + ": " + cause);
    }
}
