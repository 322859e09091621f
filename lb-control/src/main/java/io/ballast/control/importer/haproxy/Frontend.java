package io.ballast.control.importer.haproxy;

import io.ballast.control.importer.model.AccessRules;
import io.ballast.control.importer.model.Directive;
import io.ballast.control.importer.model.Keys;
import io.ballast.control.importer.model.Listeners;
import io.ballast.control.importer.model.NameRoutes;
import io.ballast.control.importer.model.NotCarried;
import io.ballast.control.importer.model.Note;
import io.ballast.control.importer.model.Values;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The side of a proxy that faces the clients: where it listens, whom it lets in, and which backend gets them. */
final class Frontend {
    static final Set<String> KEYWORDS = Keywords.of(
            "acl, bind, maxconn, timeout client, clitimeout, timeout client-fin, default_backend, use_backend,"
                    + " tcp-request inspect-delay, tcp-request connection, tcp-request session, tcp-request content");

    private static final Pattern MAP =
            Pattern.compile("%\\[(?:req[._]ssl_sni|ssl_fc_sni)(?:,lower)?,map(?:_str)?\\(([^,)]++)(?:,([^,)]++))?\\)]");

    final Listeners listeners = new Listeners();
    final NameRoutes routes = new NameRoutes();
    Duration idle = Values.FOREVER;
    Duration halfClosed = Values.FOREVER;

    private final Globals globals;
    private final Acls acls;
    private final AccessRules access = new AccessRules();
    private final Keys keys = new Keys();
    /** A rule that accepts ends only the rules with its own keyword. */
    private final Set<String> acceptingKeywords = new HashSet<>();

    private final Set<String> trustedProxies = new LinkedHashSet<>();
    /** The rules that refuse before any PROXY header is read. */
    private final List<Directive> peerRules = new ArrayList<>();

    private boolean acceptsHellos;
    private boolean ignoresLaterRules;
    private boolean ignoresDefault;

    Frontend(Globals globals) {
        this.globals = globals;
        this.acls = new Acls(globals, routes);
    }

    /** Reads the directives that have one of its {@link #KEYWORDS}. */
    void read(Directive section, List<Directive> directives) {
        for (Directive directive : directives) {
            if (directive.is("acl")) {
                acls.define(directive);
            } else {
                globals.translation.read(directive, () -> read(directive));
            }
        }
        if (listeners.acceptProxyHeaders() || !trustedProxies.isEmpty()) {
            peerRules.forEach(rule -> globals.translation.notCarried(rule, AccessRules.BEHIND_PROXY));
        }
        if (routes.readsNamesBothWays()) {
            globals.translation.note(
                    section.origin(),
                    Note.Kind.NOT_CARRIED,
                    "use_backend",
                    "every rule now holds on every listener, whether it has `req.ssl_sni` or `ssl_fc_sni`");
        }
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
            case "tcp-request inspect-delay" ->
                globals.translation.notNeeded(directive, "Ballast waits 5 s for a hello where it routes by name");
            default -> filter(directive);
        }
    }

    Keys keys() {
        return new Keys()
                .putAll(keys)
                .put("proxy-protocol.accept-from", trustedProxies.isEmpty() ? null : List.copyOf(trustedProxies))
                .putAll(access.keys());
    }

    private void useBackend(Directive rule) {
        String target = rule.argument(0);
        Matcher map = MAP.matcher(target);
        if (ignoresLaterRules) {
            globals.translation.notNeeded(rule, "an earlier rule takes every connection");
        } else if (map.matches() && rule.arguments().size() == 1) {
            for (List<String> row : globals.files.readTable(map.group(1))) {
                if (row.size() > 1 && !row.get(0).contains("*")) {
                    route(row.get(0), row.get(1));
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
            Acls.Match match = acls.condition(rule, rule.argumentsFrom(1));
            if (match.subject() != Acls.Subject.SERVER_NAME || match.negated()) {
                throw Acls.unsupported();
            }
            match.values().forEach(name -> route(name, target));
        }
    }

    /** The first rule that matches wins here, whereas Ballast prefers an exact name to a wildcard. */
    private void route(String name, String target) {
        if (!routes.hasWildcardFor(name)) {
            routes.add(name, target);
        }
    }

    private void routeOthers(String target) {
        routes.otherwise(target);
        ignoresLaterRules = true;
        ignoresDefault = true;
    }

    private void filter(Directive rule) {
        switch (rule.argument(0)) {
            case "accept" -> accept(rule);
            case "reject", "silent-drop" -> reject(rule);
            case "expect-proxy" ->
                trustedProxies.addAll(
                        rule.arguments().size() > 2
                                ? networks(acls.condition(rule, rule.argumentsFrom(2)))
                                : Values.EVERY_NETWORK);
            case "capture" -> globals.translation.notNeeded(rule, "it only adds to HAProxy's log");
            default -> throw new NotCarried("Ballast has no such action");
        }
    }

    private void accept(Directive rule) {
        if (rule.arguments().size() == 1) {
            access.acceptOthers();
        } else {
            Acls.Match match = acls.condition(rule, rule.argumentsFrom(1));
            if (match.subject() != Acls.Subject.SOURCE) {
                acceptsHellos = true;
                return;
            }
            access.accept(networks(match));
        }
        acceptingKeywords.add(rule.keyword());
    }

    private void reject(Directive rule) {
        if ((acceptsHellos && rule.is("tcp-request content"))
                || !Set.of(rule.keyword()).containsAll(acceptingKeywords)) {
            throw new NotCarried("`allow` and `deny` cannot say how it combines with an earlier rule that accepts");
        }
        if (rule.is("tcp-request connection")) {
            peerRules.add(rule);
        }
        if (rule.arguments().size() == 1) {
            access.denyOthers();
            return;
        }
        Acls.Match match = acls.condition(rule, rule.argumentsFrom(1));
        if (match.subject() != Acls.Subject.SOURCE) {
            throw Acls.unsupported();
        }
        if (match.negated()) {
            access.denyOutside(match.values());
        } else {
            access.deny(match.values());
        }
    }

    private static List<String> networks(Acls.Match match) {
        if (match.subject() != Acls.Subject.SOURCE || match.negated()) {
            throw Acls.unsupported();
        }
        return match.values();
    }
}
