package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.config.Durations;
import io.ballast.control.tools.importer.model.AccessRules;
import io.ballast.control.tools.importer.model.AddressSet;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.Listeners;
import io.ballast.control.tools.importer.model.NameRoutes;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.Values;
import io.ballast.dataplane.model.ConnectionSetup;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The side of a proxy that faces the clients: where it listens, whom it lets in, and which backend gets them. */
final class Frontend {
    static final Set<String> KEYWORDS = Keywords.of(
            "acl, bind, maxconn, timeout client, clitimeout, timeout client-fin, default_backend, use_backend,"
                    + " tcp-request inspect-delay, tcp-request connection, tcp-request session, tcp-request content, log");

    private static final Pattern MAP =
            Pattern.compile("%\\[(?:req[._]ssl_sni|ssl_fc_sni)(?:,lower)?,map(?:_str)?\\(([^,)]++)(?:,([^,)]++))?\\)]");

    /** {@code access} has the rules that a client must pass before it reaches the backend. */
    record Route(String backend, Keys keys, List<AccessRules> access) {}

    final Listeners listeners = new Listeners();
    Duration idle = Values.FOREVER;
    Duration halfClosed = Values.FOREVER;

    private final Globals globals;
    private final Acls acls;
    private final PortRoutes ports;
    private final Proxy proxy;
    private final NameRoutes routes = new NameRoutes();
    private final Keys keys = new Keys();

    /** A client must pass each stage. */
    private final Map<String, RequestRules> stages = new LinkedHashMap<>();

    private Duration inspectDelay = Duration.ZERO;
    /** The rule for clients that do not speak TLS. It is applied last, since the default backend gets the others. */
    private @Nullable Directive withoutTls;

    private boolean ignoresLaterRules;
    private boolean ignoresDefault;

    /** Reads the directives that have one of its {@link #KEYWORDS}. */
    Frontend(Proxy proxy, Globals globals) {
        this.proxy = proxy;
        this.globals = globals;
        this.acls = new Acls(proxy, globals, routes);
        this.ports = new PortRoutes(globals.translation);
        Directive section = proxy.section();
        if (section.is("listen")) {
            routes.otherwise(proxy.name());
        }
        if (section.arguments().size() > 1 && section.argument(1).contains(":")) {
            Binds.read(section, section.argumentsFrom(1), listeners, globals);
        }
        proxy.directives().stream()
                .filter(each -> KEYWORDS.contains(each.keyword()) && !each.is("acl") && !each.is("log"))
                .forEach(each -> globals.translation.read(each, () -> read(each)));
        keys.putAll(Logs.of(proxy, globals));
        if (believesHeaders()) {
            stage("connection")
                    .refusals
                    .forEach(rule -> globals.translation.notCarried(
                            rule, "it tests the peer's address, and `allow` and `deny` the one in the PROXY header"));
        }
        applyNameRules();
        if (!ports.isEmpty() && routes.readsNames()) {
            lose("dst_port", "rules by port and by name are not carried together; give each port a frontend");
        }
        if (!ports.isEmpty() && believesHeaders()) {
            lose("dst_port", "it tests the port in the PROXY header, which Ballast does not");
        }
    }

    /**
     * Its services, each as its backend's name and the keys of the clients' side. It is {@code alone} if the file has
     * no other frontend that could get a service.
     */
    List<Route> routes(boolean alone) {
        List<Route> all = new ArrayList<>();
        listeners.byPort(ports::backendOf).forEach((backend, part) -> {
            for (Listeners.Group group : part.groups(believesHeaders(), globals.translation)) {
                all.addAll(routesOf(group, backend));
            }
        });
        applyLimits(all.size(), alone);
        return all;
    }

    private List<Route> routesOf(Listeners.Group group, Optional<String> backendByPort) {
        List<Map.Entry<String, Keys>> targets = backendByPort
                .map(backend -> List.of(Map.entry(backend, new Keys())))
                .orElseGet(() -> routes.on(group.keys()));
        if (targets.isEmpty()) {
            lose("bind", "one of its listeners serves nobody");
        }
        List<AccessRules> access = new ArrayList<>(List.of(group.access()));
        stages.values().forEach(stage -> access.add(stage.access));
        return targets.stream()
                .map(target -> new Route(
                        target.getKey(),
                        new Keys().putAll(headerKeys()).putAll(group.keys()).putAll(target.getValue()),
                        access))
                .toList();
    }

    boolean hasBackend() {
        return !routes.isEmpty() || !ports.isEmpty();
    }

    boolean routesByNameOrPort() {
        return routes.hasNames() || !ports.isEmpty();
    }

    /** The keys that all its services have. */
    Keys keys() {
        return keys;
    }

    private Keys headerKeys() {
        AddressSet proxies = stage("connection").proxies;
        return new Keys().put("proxy-protocol.accept-from", proxies.isEmpty() ? null : proxies.networks());
    }

    boolean believesHeaders() {
        return listeners.acceptProxyHeaders() || !stage("connection").proxies.isEmpty();
    }

    private void applyNameRules() {
        RequestRules content = stage("content");
        Directive plain = withoutTls;
        if (plain != null) {
            globals.translation.read(plain, () -> routes.withoutTls(plain.argument(0)));
        }
        if (content.onlyHellos) {
            routes.readNames(false);
            routes.keepOnly(List.of(NameRoutes.EVERY_HELLO));
        }
        if (content.onlyNames != null) {
            routes.keepOnly(content.onlyNames);
        }
        if (routes.readsHellos()
                && !inspectDelay.isZero()
                && !inspectDelay.equals(ConnectionSetup.DEFAULT_HELLO_TIMEOUT)) {
            keys.put("hello-timeout", Durations.format(inspectDelay));
        }
        if (routes.readsHellos() && (inspectDelay.isZero() || !content.waits)) {
            lose(
                    "req.ssl_sni",
                    "without `inspect-delay` and a rule that waits for the hello, HAProxy may not see the name");
        }
        if (routes.readsNamesBothWays()) {
            lose("use_backend", "Ballast cannot keep the rules with `req.ssl_sni` apart from those with `ssl_fc_sni`");
        }
    }

    private void applyLimits(int services, boolean alone) {
        for (RequestRules stage : stages.values()) {
            stage.limits.addTo(keys, services);
            if (stage.onlyClients != null) {
                if (keys.has("tls.allow-clients")) {
                    lose("ssl_c_s_dn", "a service has one list of clients' names");
                }
                keys.put("tls.allow-clients", stage.onlyClients);
            }
        }
        if (services > 1
                && keys.has("max-connections")
                && !globals.capAt(keys.asMap().get("max-connections"), alone)) {
            lose("maxconn", "it becomes several services, and each would have the whole limit");
        }
    }

    private void lose(String subject, String reason) {
        globals.translation.note(proxy.section(), Note.Kind.NOT_CARRIED, subject, reason);
    }

    private RequestRules stage(String name) {
        return stages.computeIfAbsent(name, key -> new RequestRules(proxy, acls, globals.translation));
    }

    private void read(Directive directive) {
        switch (directive.keyword()) {
            case "bind" -> Binds.read(directive, directive.arguments(), listeners, globals);
            case "maxconn" -> keys.put("max-connections", Values.limit(directive.argument(0)));
            case "timeout client", "clitimeout" -> idle = HaproxyValues.timeout(directive);
            case "timeout client-fin" -> halfClosed = HaproxyValues.timeout(directive);
            case "default_backend" -> {
                if (!ignoresDefault) {
                    routes.otherwise(directive.argument(0));
                }
            }
            case "use_backend" -> useBackend(directive);
            case "tcp-request inspect-delay" -> inspectDelay = HaproxyValues.time(directive.argument(0));
            default ->
                stage(directive.keyword().substring("tcp-request ".length())).read(directive);
        }
    }

    private void useBackend(Directive rule) {
        String target = rule.argument(0);
        Matcher map = MAP.matcher(target);
        if (ignoresLaterRules) {
            globals.translation.notNeeded(rule, "an earlier rule takes every connection");
        } else if (map.matches() && rule.arguments().size() == 1) {
            for (List<String> row : globals.files.readTable(map.group(1))) {
                if (row.size() > 1 && !row.get(0).contains("*")) {
                    routes.addUnlessRouted(row.get(0), row.get(1));
                }
            }
            ignoresLaterRules = true;
            routes.readNames(target.contains("[ssl_fc"));
            Optional.ofNullable(map.group(2)).ifPresent(this::routeOthers);
        } else if (target.contains("%[")) {
            throw Acls.unsupported();
        } else if (rule.arguments().size() == 1) {
            routeOthers(target);
        } else {
            useBackend(rule, acls.condition(rule, rule.argumentsFrom(1)));
        }
    }

    private void useBackend(Directive rule, Acls.Match match) {
        if (match.subject() == Acls.Subject.PORT) {
            ports.add(match, rule.argument(0));
            return;
        }
        if (match.subject() == Acls.Subject.HELLO) {
            routes.readNames(false);
        } else if (match.subject() != Acls.Subject.SERVER_NAME || match.negated()) {
            throw Acls.unsupported();
        }
        if (!match.negated()) {
            match.values().forEach(name -> routes.addUnlessRouted(name, rule.argument(0)));
        } else if (withoutTls == null) {
            withoutTls = rule;
        }
    }

    private void routeOthers(String target) {
        routes.otherwise(target);
        ignoresLaterRules = true;
        ignoresDefault = true;
    }
}
