package io.ballast.control.tools.importer.nginx;

import io.ballast.control.tools.importer.model.AccessRules;
import io.ballast.control.tools.importer.model.AddressSet;
import io.ballast.control.tools.importer.model.Clients;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.InputFiles;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.Listeners;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.PortRanges;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A {@code server} block of {@code stream}, with the directives that it inherits. */
final class StreamServer {
    private static final Duration DEFAULT_PREREAD_TIMEOUT = Duration.ofSeconds(30);
    private static final Pattern LISTEN_TUNING = Pattern.compile(
            "reuseport|bind|default_server|(?:backlog|rcvbuf|sndbuf|fastopen|so_keepalive|ipv6only)=.*");
    private static final Pattern VARIABLE = Pattern.compile("\\$\\{?(\\w+)}?");
    private static final Pattern LOGGING =
            Pattern.compile("status_zone|accounting(?:_\\w+)?|error_log|log_format|open_log_file_cache");
    private static final Pattern TUNING =
            Pattern.compile("tcp_nodelay|proxy_buffer_size|preread_buffer_size|proxy_socket_keepalive|resolver_timeout"
                    + "|proxy_protocol_timeout|proxy_half_close|\\w+_hash_(?:max|bucket)_size|limit_conn_log_level");

    final List<Directive> directives;
    final ConnectionLimits limits;

    private final InputFiles files;
    private final Translation translation;
    private final TlsSettings tls;
    private final Listeners listeners = new Listeners();
    private final AccessRules access = new AccessRules();
    private final List<Directive> listens = new ArrayList<>();
    private final Map<String, String> constants = new HashMap<>();
    private final List<Directive> datagramRules = new ArrayList<>();
    private final AddressSet trustedProxies = new AddressSet();
    private final Keys keys =
            new Keys().put("timeouts.connect", "1m").put("timeouts.idle", "10m").put("log-connections", "off");
    private @Nullable Directive proxyPass;
    private @Nullable Directive prereadTimeout;
    private boolean prereads;

    /** The {@code proxy_ssl} directive, if it is on. */
    private @Nullable Directive proxySsl;

    private boolean triesNext = true;
    private int retries = Values.MAX_RETRIES;

    StreamServer(List<Directive> directives, ConnectionLimits limits, InputFiles files, Translation translation) {
        this.directives = directives;
        this.files = files;
        this.translation = translation;
        this.limits = limits;
        this.tls = new TlsSettings(files, translation);
        for (Directive directive : directives) {
            if (TlsSettings.takes(directive)) {
                tls.add(directive);
            } else if (directive.is("proxy_responses") || directive.is("proxy_requests")) {
                datagramRules.add(directive);
            } else if (directive.is("preread_timeout")) {
                prereadTimeout = directive;
            } else {
                translation.read(directive, () -> read(directive));
            }
        }
    }

    Directive proxyPass() {
        if (proxyPass == null) {
            throw new NotCarried("it has no `proxy_pass`");
        }
        return proxyPass;
    }

    /** The argument of {@code proxy_pass}, with the listeners' port and the values that {@code set} gives. */
    String target() {
        return VARIABLE.matcher(proxyPass().argument(0))
                .replaceAll(
                        found -> Matcher.quoteReplacement(constants.getOrDefault("$" + found.group(1), found.group())));
    }

    boolean prereads() {
        return prereads;
    }

    /** How long a client has for the hello that routes it. */
    Duration prereadTimeout() {
        if (prereadTimeout == null) {
            return DEFAULT_PREREAD_TIMEOUT;
        }
        translation.markRead(prereadTimeout);
        return NginxValues.time(prereadTimeout.argument(0));
    }

    List<Listeners.Group> listeners(Directive block) {
        listens.forEach(listen -> translation.read(listen, () -> readListen(block, listen)));
        if (listeners.isEmpty()) {
            throw new NotCarried("it has no listener that could be carried over");
        }
        constants.put("$server_port", listeners.dialledPort());
        return listeners.groups(listeners.acceptProxyHeaders(), translation);
    }

    /** How many further servers a client may try. */
    int retries() {
        return triesNext ? retries : 0;
    }

    Keys keys(Listeners.Group group, String target) {
        Keys all = new Keys().putAll(keys).putAll(limits.keys());
        if (group.keys().has("protocol")) {
            all.put("timeouts.connect", null);
            directives.stream()
                    .filter(each -> each.is("proxy_protocol") && all.has("proxy-protocol.send"))
                    .forEach(each -> translation.notCarried(each, "Ballast sends no PROXY header over UDP"));
            datagramRules.forEach(rule -> translation.read(rule, () -> readDatagramRule(rule, all)));
        } else {
            all.put("backend-tls", proxySsl == null ? null : tls.towardsBackends(proxySsl, target));
        }
        return all.putAll(AccessRules.keys(List.of(access, group.access()), translation));
    }

    /** A session that expects no reply ends with its datagram, so nginx places the next one afresh. */
    private void readDatagramRule(Directive rule, Keys service) {
        int count = Values.number(rule.argument(0));
        boolean ofResponses = rule.is("proxy_responses");
        if (ofResponses) {
            service.put("udp.responses", count);
        }
        if (count == (ofResponses ? 0 : 1)) {
            service.put("udp.per-datagram", true);
        } else if (!ofResponses && count > 1) {
            translation.differs(rule, "a flow stays on its backend however many datagrams it has");
        }
    }

    private void read(Directive directive) {
        switch (directive.keyword()) {
            case "listen" -> listens.add(directive);
            case "proxy_pass" -> proxyPass = directive;
            case "proxy_timeout" -> keys.put("timeouts.idle", NginxValues.time(directive.argument(0)));
            case "proxy_connect_timeout" -> keys.put("timeouts.connect", NginxValues.time(directive.argument(0)));
            case "proxy_protocol" ->
                keys.put(
                        "proxy-protocol.send",
                        directive.argument(0).equals("v2") ? "v2" : NginxValues.isOn(directive) ? "v1" : null);
            case "set" -> constants.put(directive.argument(0), NginxValues.fixed(directive.argument(1)));
            case "access_log" -> readLog(directive);
            case "set_real_ip_from" -> trustedProxies.add(clients(directive));
            case "proxy_ssl" -> proxySsl = NginxValues.isOn(directive) ? directive : null;
            case "proxy_next_upstream" -> triesNext = NginxValues.isOn(directive);
            case "proxy_next_upstream_tries" -> {
                int tries = Values.number(directive.argument(0));
                retries = tries == 0 ? Values.MAX_RETRIES : Math.min(tries - 1, Values.MAX_RETRIES);
            }
            case "proxy_next_upstream_timeout" -> translation.differs(directive, "only `retries` limits the tries");
            case "proxy_bind" -> readSource(directive);
            case "allow", "deny" -> readAccess(directive);
            case "limit_conn" -> limits.read(directive);
            case "limit_conn_dry_run" -> NginxValues.isOn(directive);
            case "resolver" -> readResolver(directive);
            case "ssl_preread" -> prereads = NginxValues.isOn(directive);
            default -> leaveOut(directive);
        }
    }

    private void readListen(Directive block, Directive listen) {

        List<String> addresses = PortRanges.expand(NginxValues.listenAddress(listen.argument(0)));
        boolean udp = listen.arguments().contains("udp");
        addresses.forEach(address -> translation.listens(block, address + (udp ? Listeners.UDP : "")));
        Keys settings = new Keys();
        for (String option : listen.argumentsFrom(1)) {
            String subject = "listen " + option;
            if (option.equals("udp")) {
                settings.put("protocol", "udp");
            } else if (option.equals("ssl")) {
                settings.putAll(tls.towardsClients());
            } else if (option.equals("proxy_protocol")) {
                settings.put("proxy-protocol.required", true)
                        .put("proxy-protocol.accept-from", trustedProxies.isEmpty() ? null : trustedProxies.networks());
            } else if (LISTEN_TUNING.matcher(option).matches()) {
                translation.note(listen, Note.Kind.NOT_NEEDED, subject, "Ballast tunes this itself");
            } else {
                translation.note(listen, Note.Kind.NOT_CARRIED, subject, "Ballast has no such option");
            }
        }
        if (!listen.arguments().contains("ipv6only=off")) {
            addresses.forEach(address -> listeners.refuseIpv4(address, listen));
        } else if (deniesMappedIpv4()) {
            translation.notCarried(listen, "nginx may apply `deny ::/0` to its IPv4 clients too; write `deny all`");
        }
        addresses.forEach(address -> listeners.add(address, settings));
    }

    /** Without a rule for IPv4, nginx applies the IPv6 rules to the IPv4 clients of a dual-stack listener. */
    private boolean deniesMappedIpv4() {
        return directives.stream()
                .anyMatch(each -> each.is("deny") && each.arguments().equals(List.of("::/0")));
    }

    private void readLog(Directive log) {
        String target = log.argument(0);
        if (target.equals("off")) {
            return;
        }
        String destination;
        if (target.startsWith("syslog:")) {
            String server = target.replaceFirst(".*[:,]server=([^,]*).*", "$1");
            destination = server.startsWith("unix:") ? "syslog" : Values.syslog("syslog", server);
        } else {
            destination = target.startsWith("/dev/") || target.contains("$") ? "stdout" : files.absolute(target);
        }
        keys.put("log-connections", null);
        translation.logConnectionsTo(destination, log);
    }

    private void readSource(Directive bind) {
        if (bind.arguments().equals(List.of("$remote_addr", "transparent"))
                || bind.arguments().equals(List.of("$remote_addr:$remote_port", "transparent"))) {
            keys.put("source", "client");
            translation.differs(bind, Note.FROM_CLIENTS);
        } else if (bind.arguments().size() > 1) {
            throw new NotCarried("Ballast dials only from addresses of its own machine, or from the client's");
        } else {
            keys.put("source", bind.argument(0).equals("off") ? null : NginxValues.fixed(bind.argument(0)));
        }
    }

    private void readAccess(Directive rule) {
        if (rule.is("allow")) {
            access.accept(Clients.of(clients(rule)));
        } else if (rule.argument(0).equals("all")) {
            access.denyAll();
        } else {
            access.deny(Clients.of(clients(rule)));
        }
    }

    private static AddressSet clients(Directive rule) {
        return switch (rule.argument(0)) {
            case "all" -> AddressSet.everyone();
            case "unix:" -> new AddressSet();
            default -> AddressSet.of(rule.arguments());
        };
    }

    private void readResolver(Directive resolver) {
        List<String> servers = resolver.arguments().stream()
                .filter(each -> !each.contains("="))
                .distinct()
                .toList();
        if (servers.isEmpty() || !servers.stream().allMatch(Values::isIpAddress)) {
            throw new NotCarried("`dns.servers` takes only IP addresses");
        }
        translation.process().put("dns.servers", servers);
        translation.differs(
                resolver, "Ballast asks these servers for every name that is not in /etc/hosts, by its TTL");
        if (resolver.arguments().stream().anyMatch(each -> each.matches("ipv[46]=off"))) {
            translation.differs(resolver, "each address of a name is a backend, in both families");
        }
    }

    private void leaveOut(Directive directive) {
        if (LOGGING.matcher(directive.keyword()).matches()) {
            translation.notNeeded(directive, "Ballast logs to stderr, and `access-log` has a format of its own");
        } else if (TUNING.matcher(directive.keyword()).matches()) {
            translation.notNeeded(directive, "Ballast tunes this itself");
        } else {
            throw NotCarried.unknown();
        }
    }
}
