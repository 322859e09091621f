package io.ballast.control.metrics;

import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * Selects the service and the backends that the status page shows.
 *
 * @param service the first is shown instead of one that does not exist, because a reload may remove it at any time
 * @param filter in lower case; part of a backend's address, health, state or reason
 * @param page which screenful of backends, from 0; the last is shown instead of one past it
 */
public record PageQuery(String service, String filter, int page) {
    /**
     * Reads a URL's parameters.
     *
     * @throws RefusalException if the page is not a number
     */
    public static PageQuery parse(Map<String, List<String>> parameters) {
        String page = first(parameters, "page", "0");
        if (!page.matches("[0-9]{1,6}")) {
            throw new RefusalException(Kind.INVALID, "page must be a whole number from 0 to 999999");
        }
        return new PageQuery(
                first(parameters, "service", ""),
                first(parameters, "filter", "").strip().toLowerCase(Locale.ROOT),
                Integer.parseInt(page));
    }

    private static String first(Map<String, List<String>> parameters, String name, String otherwise) {
        return parameters.getOrDefault(name, List.of(otherwise)).get(0);
    }
}
