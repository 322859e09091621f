package io.ballast.control.health;

import java.net.BindException;
import java.net.NoRouteToHostException;
import java.util.Locale;
import java.util.Set;

/** Tells our own shortages from a backend's faults. Neither Netty nor the JDK gives a failed connect's errno. */
final class SocketErrors {
    /** What strerror calls EMFILE, ENFILE, EADDRNOTAVAIL, EADDRINUSE, EAGAIN, ENOBUFS and ENOMEM, in glibc and musl. */
    private static final Set<String> SHORTAGES = Set.of(
            "too many open files",
            "no file descriptors available",
            "too many open files in system",
            "cannot assign requested address",
            "address not available",
            "address already in use",
            "address in use",
            "resource temporarily unavailable",
            "no buffer space available",
            "cannot allocate memory",
            "out of memory");

    private SocketErrors() {}

    static ProbeResult classify(Throwable failure) {
        String reason = describe(failure);
        boolean ours = rootOf(failure) instanceof BindException || SHORTAGES.contains(reason);
        return ours ? ProbeResult.notSent(reason) : ProbeResult.failed(reason);
    }

    /** The system's words alone, without the name of the call. */
    static String describe(Throwable failure) {
        Throwable root = rootOf(failure);
        String message = root.getMessage();
        if (message == null) {
            return root instanceof NoRouteToHostException
                    ? "no route to host"
                    : root.getClass().getSimpleName();
        }
        return message.substring(message.lastIndexOf(':') + 1).strip().toLowerCase(Locale.ROOT);
    }

    private static Throwable rootOf(Throwable failure) {
        Throwable cause = failure.getCause();
        return cause == null ? failure : rootOf(cause);
    }
}
