package io.ballast.control.config;

import java.util.List;
import java.util.Optional;

/** What a health check says once it has connected, and what it must hear. */
public sealed interface ProbeSpec {
    /** Being connected is enough. */
    record None() implements ProbeSpec {}

    /**
     * A GET request. The path and the host are visible ASCII, so neither can end its line in the request.
     *
     * @param host empty when the address that is probed stands in
     */
    record Http(String path, List<StatusRange> statuses, Optional<String> host) implements ProbeSpec {
        public static final Http DEFAULT = new Http("/", List.of(new StatusRange(200, 399)), Optional.empty());

        public Http {
            statuses = List.copyOf(statuses);
            if (!isOneWord(path) || !host.map(Http::isOneWord).orElse(true)) {
                throw new IllegalArgumentException("a path or a host may have only visible ASCII characters");
            }
        }

        private static boolean isOneWord(String text) {
            return text.chars().allMatch(c -> c > ' ' && c <= '~');
        }
    }

    /** Both texts stand for their UTF-8 bytes. {@code send} is empty for a backend that speaks first. */
    record Script(String send, String expect) implements ProbeSpec {
        public static final Script EMPTY = new Script("", "");
    }
}
