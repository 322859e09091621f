package io.ballast.control.etcd;

import java.io.IOException;
import java.util.stream.Stream;

/** etcd has refused a request, which had no effect. Another member would refuse it too. */
public final class EtcdRefusedException extends IOException {
    private static final long serialVersionUID = 1;

    private final String reason;

    EtcdRefusedException(String reason) {
        super("etcd refused: " + reason + fix(reason));
        this.reason = reason;
    }

    /** A token expires, is forgotten by a member that restarts, and is outdated by any change of users or roles. */
    boolean needsNewToken() {
        return Stream.of("auth token", "user name is empty", "revision of auth store", "revision in header is old")
                .anyMatch(reason::contains);
    }

    boolean isAuthDisabled() {
        return reason.contains("authentication is not enabled");
    }

    private static String fix(String reason) {
        if (reason.contains("CommonName")) {
            return "; beside a user, give a client certificate that has no Common Name";
        }
        if (reason.contains("permission denied")) {
            return "; let the user read and write the prefix /ballast/";
        }
        return reason.contains("user name is empty") || reason.contains("invalid user ID")
                ? "; check 'user' and 'password-file' under 'fleet'"
                : "";
    }
}
