package io.ballast.control.tools.importer.nginx;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The {@code limit_conn} rules of one server. */
final class ConnectionLimits {
    /** The zones in which it counts connections. */
    final Set<Directive> usedZones = new LinkedHashSet<>();

    private final Map<String, Directive> zones;
    private final Translation translation;
    private final boolean isDryRun;
    private final Map<String, Integer> limits = new LinkedHashMap<>();

    /** {@code zones} has the file's zones by name, and {@code directives} are all of the server's. */
    ConnectionLimits(Map<String, Directive> zones, List<Directive> directives, Translation translation) {
        this.zones = zones;
        this.translation = translation;
        this.isDryRun = NginxValues.isOn(directives, "limit_conn_dry_run");
    }

    void read(Directive rule) {
        if (isDryRun) {
            translation.notNeeded(rule, "under `limit_conn_dry_run` it refuses nobody");
            return;
        }
        Directive zone = zones.get(rule.argument(0));
        if (zone == null) {
            throw new NotCarried("its zone is not in this file");
        }
        boolean byClient = zone.argument(0).matches("\\$(?:binary_)?remote_addr");
        if (!byClient && !zone.argument(0).matches("[^$]+")) {
            throw new NotCarried("its zone counts neither by the client's address nor all clients together");
        }
        usedZones.add(zone);
        limits.merge(
                byClient ? "max-connections-per-client" : "max-connections",
                Values.number(rule.argument(1)),
                Math::min);
        if (!byClient) {
            translation.differs(rule, "a TCP client over the limit waits, whereas nginx closes it");
        }
    }

    Keys keys() {
        Keys keys = new Keys();
        limits.forEach(keys::put);
        return keys;
    }
}
