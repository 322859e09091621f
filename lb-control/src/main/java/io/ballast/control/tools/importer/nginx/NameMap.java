package io.ballast.control.tools.importer.nginx;

import io.ballast.control.config.HostPort;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NameRoutes;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** Reads a {@code map} to an upstream from the server name, or from whether the client speaks TLS. */
final class NameMap {
    private NameMap() {}

    /**
     * Without {@code ssl_preread}, the name in a hello that passes through is always empty.
     *
     * @param upstreams the names of the file's upstreams, in lower case
     */
    static NameRoutes read(Directive map, boolean prereads, Set<String> upstreams, Translation translation) {
        NameRoutes routes = new NameRoutes();
        boolean byVersion = map.argument(0).equals("$ssl_preread_protocol");
        if (!byVersion
                && !map.argument(0).matches("\\$ssl_(?:preread_)?server_name")
                && !map.children().stream().allMatch(each -> each.is("default"))) {
            throw new NotCarried("Ballast can route only by server names, and by TLS or not");
        }
        boolean afterTls = !map.argument(0).contains("preread");
        if (afterTls || prereads) {
            routes.readNames(afterTls);
        } else {
            translation.differs(map, "its names have no effect without `ssl_preread on`, so they were left out");
        }
        boolean hasWildcards = map.children().stream().anyMatch(each -> each.is("hostnames"));
        translation.markRead(map);
        List<String> otherwise = map.children().stream()
                .filter(each -> each.is("default"))
                .flatMap(each -> each.arguments().stream())
                .toList();
        for (Directive entry : map.children()) {
            boolean likeDefault = !entry.is("default") && entry.arguments().equals(otherwise);
            if (likeDefault && (entry.is("") || (byVersion && entry.keyword().startsWith("TLS")))) {
                translation.markRead(entry);
            } else if (!byVersion || entry.is("default")) {
                translation.read(entry, () -> readEntry(entry, hasWildcards, upstreams, routes));
            } else if (!entry.is("")) {
                translation.notCarried(entry, "Ballast tells only whether a client speaks TLS, and not which version");
            }
        }
        map.children().stream()
                .filter(each -> byVersion && each.is("") && !each.arguments().equals(otherwise))
                .forEach(entry ->
                        translation.read(entry, () -> routes.withoutTls(NginxValues.fixed(entry.argument(0)))));
        return routes;
    }

    private static void readEntry(Directive entry, boolean hasWildcards, Set<String> upstreams, NameRoutes routes) {
        String name = entry.keyword();
        if (entry.is("hostnames") || entry.is("volatile")) {
            return;
        }
        String target = NginxValues.fixed(entry.argument(0));
        if (entry.is("default")) {
            if (!target.isEmpty()) {
                routes.otherwise(target);
            }
        } else if (hasWildcards && (name.startsWith(".") || name.startsWith("*."))) {
            if (name.startsWith(".")) {
                routes.add(name.substring(1), target);
            }
            routes.add(NameRoutes.ANY_DEPTH + name.substring(name.indexOf('.')), target);
        } else if (HostPort.isName(name)) {
            routes.add(name, target);
        } else {
            throw NameRoutes.unsupportedPattern();
        }
        boolean isUsed = !target.isEmpty() && (entry.is("default") || routes.readsNames());
        if (isUsed && !target.contains(":") && !upstreams.contains(target.toLowerCase(Locale.ROOT))) {
            throw new NotCarried("its value is neither an upstream of this file nor an address with a port");
        }
    }
}
