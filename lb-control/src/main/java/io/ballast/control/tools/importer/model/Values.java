package io.ballast.control.tools.importer.model;

import io.ballast.control.config.Durations;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.IpAddress;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads and spells the values that both programs have. A value that cannot be read throws {@link NotCarried}. */
public final class Values {
    /** The longest duration that a configuration takes. It stands for no limit. */
    public static final Duration FOREVER = Durations.LONGEST;

    public static final List<String> EVERY_NETWORK = List.of("0.0.0.0/0", "::/0");
    public static final int MAX_RETRIES = 10;

    private Values() {}

    /** Escapes what a configuration would take for a reference. */
    public static String literal(String text) {
        return text.replace("${env:", "$${env:").replace("${file:", "$${file:");
    }

    public static int number(String text) {
        if (!text.matches("[0-9]{1,9}")) {
            throw new NotCarried("its value is not a plain number");
        }
        return Integer.parseInt(text);
    }

    /** A number, or a variable that is to hold one. */
    public static Object numberOrVariable(String text) {
        return text.startsWith("${env:") ? text : number(text);
    }

    /** A limit on connections, or null for 0, which means none in both programs. */
    public static @Nullable Object limit(String text) {
        return text.equals("0") ? null : numberOrVariable(text);
    }

    public static Duration shorter(Duration one, Duration other) {
        return one.compareTo(other) <= 0 ? one : other;
    }

    /** Whether the text is an IP address, with or without a port. */
    public static boolean isIpAddress(String text) {
        try {
            return IpAddress.parse(text) != null || HostPort.parseBackend(text).literal() != null;
        } catch (IllegalArgumentException notAnAddress) {
            return false;
        }
    }

    /** The URL of a syslog server, with the default port if it names none. */
    public static String syslog(String scheme, String server) {
        return scheme + "://" + (server.matches(".*:[0-9]+") ? server : server + ":514");
    }
}
