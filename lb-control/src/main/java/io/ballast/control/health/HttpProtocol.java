package io.ballast.control.health;

import io.ballast.control.config.ProbeSpec;
import io.ballast.control.config.StatusRange;
import io.ballast.core.flow.Endpoint;
import java.net.InetSocketAddress;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** One GET, judged by its final status line alone. */
record HttpProtocol(ProbeSpec.Http http, InetSocketAddress target) implements ProbeProtocol {
    private static final Pattern STATUS_LINE = Pattern.compile("HTTP/1\\.\\d ([1-9]\\d\\d)(?: [^\\r\\n]*+)?\\r?\\n");
    private static final Pattern END_OF_HEAD = Pattern.compile("\\n\\r?\\n");
    private static final int FIRST_FINAL_STATUS = 200;

    @Override
    public String request() {
        String host = http.host().orElseGet(() -> Endpoint.of(target).toString());
        return "GET " + http.path() + " HTTP/1.1\r\nHost: " + host
                + "\r\nUser-Agent: ballast-health\r\nAccept: */*\r\nConnection: close\r\n\r\n";
    }

    @Override
    public @Nullable ProbeResult judge(String reply) {
        Matcher line = STATUS_LINE.matcher(reply);
        Matcher endOfHead = END_OF_HEAD.matcher(reply);
        while (line.lookingAt()) {
            int status = Integer.parseInt(line.group(1));
            if (status >= FIRST_FINAL_STATUS) {
                return judge(status);
            }
            if (!endOfHead.find(line.start())) {
                return null;
            }
            line.region(endOfHead.end(), reply.length());
        }
        return line.hitEnd() ? null : mismatch(reply);
    }

    @Override
    public String expected() {
        return "an HTTP response";
    }

    private ProbeResult judge(int status) {
        if (http.statuses().stream().anyMatch(range -> range.contains(status))) {
            return ProbeResult.PASSED;
        }
        String wanted = http.statuses().stream().map(StatusRange::toString).collect(Collectors.joining(" or "));
        return ProbeResult.failed("HTTP status " + status + ", expected " + wanted);
    }
}
