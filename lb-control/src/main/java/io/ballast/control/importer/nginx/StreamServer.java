package io.ballast.control.importer.nginx;

import io.ballast.control.importer.model.AccessRules;
import io.ballast.control.importer.model.Directive;
import io.ballast.control.importer.model.Keys;
import io.ballast.control.importer.model.Listeners;
import io.ballast.control.importer.model.NotCarried;
import io.ballast.control.importer.model.Note;
import io.ballast.control.importer.model.SourceFiles;
import io.ballast.control.importer.model.Translation;
import io.ballast.control.importer.model.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A {@code server} block of {@code stream}, with the directives that it inherits. */
final class StreamServer {
    private static final Pattern LISTEN_TUNING = Pattern.compile(
            "reuseport|bind|default_server|(?:backlog|rcvbuf|sndbuf|fastopen|so_keepalive|ipv6only)=.*");
    private static final Pattern LOGGING = Pattern.compile("access_log|error_log|log_format|open_log_file_cache");
    private static final Pattern TUNING = Pattern.compile(
            "tcp_nodelay|proxy_buffer_size|preread_buffer_size|preread_timeout|proxy_socket_keepalive|resolver_timeout"
                    + "|proxy_protocol_timeout|proxy_half_close|\\w+_hash_(?:max|bucket)_size|limit_conn_log_level");

    private final Translation translation;
    private final Set<String> zonesByClient;
    private final TlsSettings tls;
    private final AccessRules access = new AccessRules();
    private final List<Directive> listens = new ArrayList<>();
    private final List<String> trustedProxies = new ArrayList<>();
    private final Keys keys = new Keys().put("timeouts.connect", "1m").put("timeouts.idle", "10m");
    private @Nullable Directive proxyPass;
    private boolean prereads;
    private boolean startsTls;
    private boolean triesNext = true;
    private int retries = Values.MAX_RETRIES;

    /** {@code zonesByClient} names the zones of {@code limit_conn} that count by the client's address. */
    StreamServer(List<Directive> directives, Set<String> zonesByClient, SourceFiles files, Translation translation) {
        this.translation = translation;
        this.zonesByClient = zonesByClient;
        this.tls = new TlsSettings(files, translation);
        for (Directive directive : directives) {
            if (TlsSettings.takes(directive)) {
                tls.add(directive);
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

    boolean prereads() {
        return prereads;
    }

    Listeners listeners() {
        Listeners listeners = new Listeners();
        listens.forEach(listen -> translation.read(listen, () -> readListen(listen, listeners)));
        if (listeners.isEmpty()) {
            throw new NotCarried("it has no listener that could be carried over");
        }
        return listeners;
    }

    Keys keys() {
        return new Keys()
                .put("retries", triesNext ? retries : 0)
                .putAll(keys)
                .put("backend-tls", startsTls ? tls.towardsBackends() : null)
                .putAll(access.keys());
    }

    private void read(Directive directive) {
        switch (directive.keyword()) {
            case "listen" -> listens.add(directive);
            case "proxy_pass" -> proxyPass = directive;
            case "proxy_timeout" -> keys.put("timeouts.idle", NginxValues.time(directive.argument(0)));
            case "proxy_connect_timeout" -> keys.put("timeouts.connect", NginxValues.time(directive.argument(0)));
            case "proxy_protocol" -> keys.put("proxy-protocol.send", NginxValues.isOn(directive) ? "v1" : null);
            case "set_real_ip_from" -> trustedProxies.add(directive.argument(0));
            case "proxy_ssl" -> startsTls = NginxValues.isOn(directive);
            case "proxy_next_upstream" -> triesNext = NginxValues.isOn(directive);
            case "proxy_next_upstream_tries" -> {
                int tries = Values.number(directive.argument(0));
                retries = tries == 0 ? Values.MAX_RETRIES : Math.min(tries - 1, Values.MAX_RETRIES);
            }
            case "proxy_next_upstream_timeout" -> translation.differs(directive, "only `retries` limits the tries");
            case "proxy_bind" -> readSource(directive);
            case "allow", "deny" -> readAccess(directive);
            case "limit_conn" -> {
                if (!zonesByClient.contains(directive.argument(0))) {
                    throw new NotCarried("its zone does not count by the client's address");
                }
                keys.put("max-connections-per-client", Values.number(directive.argument(1)));
            }
            case "resolver" -> readResolver(directive);
            case "ssl_preread" -> prereads = NginxValues.isOn(directive);
            default -> leaveOut(directive);
        }
    }

    private void readListen(Directive listen, Listeners listeners) {
        if (listen.arguments().contains("udp")) {
            throw new NotCarried("UDP needs `forwarding: kernel` or `direct`, which take privileges; add it by hand");
        }
        Keys settings = new Keys();
        for (String option : listen.argumentsFrom(1)) {
            String subject = "listen " + option;
            if (option.equals("ssl")) {
                settings.putAll(tls.towardsClients());
            } else if (option.equals("proxy_protocol")) {
                settings.put(
                        "proxy-protocol.accept-from", trustedProxies.isEmpty() ? Values.EVERY_NETWORK : trustedProxies);
                if (trustedProxies.isEmpty() && access.refusesSome()) {
                    translation.notCarried(listen, AccessRules.BEHIND_PROXY);
                } else if (trustedProxies.isEmpty()) {
                    translation.note(
                            listen.origin(),
                            Note.Kind.DIFFERS,
                            subject,
                            "Ballast believes the header's address; narrow `accept-from` to your own proxies");
                }
            } else if (LISTEN_TUNING.matcher(option).matches()) {
                translation.note(listen.origin(), Note.Kind.NOT_NEEDED, subject, "Ballast tunes this itself");
            } else {
                translation.note(listen.origin(), Note.Kind.NOT_CARRIED, subject, "Ballast has no such option");
            }
        }
        String address = NginxValues.tcpAddress(listen.argument(0));
        if (address.startsWith("[::]:") && !listen.arguments().contains("ipv6only=off")) {
            translation.differs(listen, "Ballast's listener on every IPv6 address takes IPv4 too");
        }
        listeners.add(address.replaceFirst("^(?:\\*:)?([0-9]+)$", "0.0.0.0:$1"), settings);
    }

    private void readSource(Directive bind) {
        if (bind.arguments().size() > 1) {
            throw new NotCarried("Ballast dials only from addresses of its own machine");
        }
        keys.put("source", bind.argument(0).equals("off") ? null : NginxValues.fixed(bind.argument(0)));
    }

    private void readAccess(Directive rule) {
        boolean everyone = rule.argument(0).equals("all");
        if (rule.is("allow") && everyone) {
            access.acceptOthers();
        } else if (rule.is("allow")) {
            access.accept(List.of(rule.argument(0)));
        } else if (everyone) {
            access.denyOthers();
        } else {
            access.deny(List.of(rule.argument(0)));
        }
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
    }

    private void leaveOut(Directive directive) {
        if (LOGGING.matcher(directive.keyword()).matches()) {
            translation.notNeeded(
                    directive, "Ballast logs to stderr, and `access-log` adds a line for each connection");
        } else if (TUNING.matcher(directive.keyword()).matches()) {
            translation.notNeeded(directive, "Ballast tunes this itself");
        } else {
            throw NotCarried.unknown();
        }
    }
}
