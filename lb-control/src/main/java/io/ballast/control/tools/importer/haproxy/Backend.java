package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The side of a proxy that faces the servers. */
final class Backend {
    private static final Set<String> KEYWORDS = Keywords.of(
            "server, server-template, default-server, retries, source, option redispatch, option allbackups,"
                    + " timeout server, srvtimeout, timeout tunnel, timeout server-fin, timeout connect, contimeout,"
                    + " timeout queue, timeout check");
    private static final int DEFAULT_RETRIES = 3;
    /** HAProxy has no limit by default, and the kernel gives up after about this time. */
    private static final Duration DEFAULT_CONNECT_TIMEOUT = Duration.ofMinutes(2);

    final Proxy proxy;

    private final Globals globals;
    private final Translation translation;
    private final Balance balance;
    private final Check check;
    private final List<Server> servers = new ArrayList<>();
    private final Map<String, Duration> timeouts = new HashMap<>();
    private final Keys keys = new Keys();
    private Options serverDefaults;
    private int retries = DEFAULT_RETRIES;
    private boolean redispatches;
    private boolean usesAllBackups;
    private boolean hasService;

    /** How long a refused client goes on dialling its own server, where retries would take it to another. */
    private @Nullable Duration redialTime;

    Backend(Proxy proxy, Globals globals) {
        this.proxy = proxy;
        this.globals = globals;
        this.translation = globals.translation;
        this.balance = new Balance(translation);
        this.check = new Check(translation);
        this.serverDefaults = new Options(Server.SYNTAX, translation);
    }

    static boolean takes(Directive directive) {
        return Stream.of(KEYWORDS, Balance.KEYWORDS, Check.KEYWORDS).anyMatch(set -> set.contains(directive.keyword()));
    }

    /** Reads the directives that it {@link #takes}. */
    void read(List<Directive> directives) {
        for (Directive directive : directives) {
            if (Check.KEYWORDS.contains(directive.keyword())) {
                check.add(directive);
            } else {
                translation.read(directive, () -> read(directive));
            }
        }
        keys.putAll(balance.keys(servers));
        keys.putAll(health());
        keys.putAll(common(servers, server -> server.serviceKeys(globals)));
        keys.put("retries", retries());
        if (servers.stream()
                .anyMatch(server ->
                        !server.options().value("on-marked-up").orElse("none").equals("none"))) {
            keys.put("failback", "close");
        }
    }

    /** The keys of a service in which this backend serves that frontend. */
    Keys keysFor(Frontend frontend) {
        Duration connect = timeouts.getOrDefault("connect", DEFAULT_CONNECT_TIMEOUT);
        Duration idle = timeouts.getOrDefault("tunnel", Values.shorter(frontend.idle, timeout("server")));
        Duration halfClosed = Values.shorter(frontend.halfClosed, timeout("server-fin"));
        boolean queues = servers.stream()
                .anyMatch(
                        server -> !server.options().value("maxconn").orElse("0").equals("0"));
        if (queues) {
            differs("the queue", "clients wait in it while no backend is up, and not only while all are full");
        }
        if (queues && hasService) {
            translation.note(
                    proxy.section(),
                    Note.Kind.NOT_CARRIED,
                    "server maxconn",
                    "several services use these servers, and each would have the whole limit");
        }
        if (hasService && "least-connections".equals(keys.asMap().get("algorithm"))) {
            differs("balance", "several services use these servers, and each counts only its own connections");
        }
        hasService = true;
        return new Keys()
                .put("backends", entries(frontend))
                .putAll(keys)
                .put("timeouts.connect", connect)
                .put("timeouts.idle", idle)
                .put("timeouts.half-closed", Values.shorter(idle, halfClosed))
                .put("timeouts.queue", queues ? timeouts.getOrDefault("queue", connect) : redialTime);
    }

    /** Whether some server asks a {@code resolvers} section. */
    boolean resolves() {
        return servers.stream().anyMatch(server -> server.options().has("resolvers"));
    }

    private void read(Directive directive) {
        switch (directive.keyword()) {
            case "server", "server-template" -> servers.add(Server.read(directive, serverDefaults));
            case "default-server" -> serverDefaults = serverDefaults.with(directive, directive.arguments());
            case "retries" -> retries = Values.number(directive.argument(0));
            case "option redispatch" -> redispatches = !directive.arguments().equals(List.of("0"));
            case "option allbackups" -> usesAllBackups = true;
            case "source" -> keys.put("source", source(directive));
            case "srvtimeout" -> timeouts.put("server", HaproxyValues.timeout(directive));
            case "contimeout" -> timeouts.put("connect", HaproxyValues.timeout(directive));
            default -> {
                if (Balance.KEYWORDS.contains(directive.keyword())) {
                    balance.read(directive);
                } else {
                    timeouts.put(directive.keyword().substring("timeout ".length()), HaproxyValues.timeout(directive));
                }
            }
        }
    }

    private String source(Directive line) {
        if (line.arguments().size() <= 1) {
            return line.argument(0);
        }
        if (line.arguments().size() != 3 || !line.argument(1).equals("usesrc")) {
            throw Server.otherSource();
        }
        String source = Server.usedSource(line.argument(2));
        translation.differs(line, Note.FROM_CLIENTS);
        return source;
    }

    private Duration timeout(String name) {
        return timeouts.getOrDefault(name, Values.FOREVER);
    }

    /** Without {@code option allbackups} only the first backup that is up serves, so each has a priority of its own. */
    private List<Object> entries(Frontend frontend) {
        List<Keys> entries = new ArrayList<>();
        Map<Map<String, Object>, Keys> byPart = new HashMap<>();
        int actives = 0;
        int backups = 0;
        int firstBackup = balance.isOrdered() ? servers.size() : 1;
        for (Server server : servers) {
            Options options = server.options();
            int rank = options.has("backup")
                    ? firstBackup + (usesAllBackups && !balance.isOrdered() ? 0 : backups++)
                    : balance.isOrdered() ? actives++ : 0;
            Integer priority = rank == 0 ? null : rank;
            translation.read(server.line(), () -> {
                Keys entry = server.entry(frontend, globals).put("priority", priority);
                options.read("maxconn", limit -> entry.put("max-connections", Values.limit(limit)));
                if (options.has("check") && !keys.has("health.port") && !keys.has("health.command")) {
                    options.read("port", port -> entry.put("health-port", Values.numberOrVariable(port)));
                }
                entry.put("state", options.has("disabled") ? "draining" : null);
                Keys twin = byPart.putIfAbsent(
                        new Keys()
                                .putAll(entry)
                                .put("name", null)
                                .put("weight", null)
                                .asMap(),
                        entry);
                if (twin == null) {
                    entries.add(entry);
                } else {
                    merge(entry, twin, server.line());
                }
            });
            if (server.line().is("server-template")) {
                translation.differs(server.line(), "every address that DNS gives is a backend, however many there are");
            }
            if (server.hasInvalidName()) {
                translation.note(
                        server.line(),
                        Note.Kind.NOT_NEEDED,
                        "server's name",
                        "a backend cannot have it, so it goes by its address");
            }
        }
        return entries.stream().map(Keys::asBackend).toList();
    }

    /** A service lists an address once, so the entry that has it already gets the shares and the limits of both. */
    private void merge(Keys entry, Keys twin, Directive line) {
        for (String key : entry.has("max-connections") ? List.of("weight", "max-connections") : List.of("weight")) {
            twin.put(
                    key,
                    Stream.of(entry, twin)
                            .mapToInt(each -> Values.number(
                                    each.asMap().getOrDefault(key, 1).toString()))
                            .sum());
        }
        translation.differs(line, "an earlier server has this address, and gets its share too");
    }

    private Keys health() {
        List<Server> checked =
                servers.stream().filter(server -> server.options().has("check")).toList();
        if (checked.isEmpty()) {
            return new Keys().put("health.type", "none");
        }
        servers.stream()
                .filter(server -> !server.options().has("check"))
                .forEach(server -> translation.notCarried(
                        server.line(), "it has no `check`, but Ballast checks all the backends of a service or none"));
        Optional<Duration> timeout = Optional.ofNullable(timeouts.get("check"));
        if (timeout.isPresent()) {
            differs("timeout check", "it limits the whole check, whereas HAProxy limits the dial apart");
        }
        Keys health = check.translate(option -> ExternalCheck.keys(option, proxy, servers, globals));
        if (health.has("health.command")) {
            return health.putAll(common(checked, server -> server.checkTimes(timeout)));
        }
        if (checked.stream()
                        .map(server -> server.options().value("port"))
                        .distinct()
                        .count()
                == 1) {
            checked.get(0).options().read("port", port -> health.put("health.port", Values.numberOrVariable(port)));
        }
        check.connect().read("port", port -> health.put("health.port", Values.numberOrVariable(port)));
        return health.putAll(
                common(checked, server -> server.checkTimes(timeout).putAll(server.checkConnection(check, globals))));
    }

    /** The settings of the first server, with a note for each other one that differs. */
    private Keys common(List<Server> among, Function<Server, Keys> settings) {
        Keys first = among.isEmpty() ? new Keys() : settings.apply(among.get(0));
        for (Server server : among) {
            Map<String, Object> own = settings.apply(server).asMap();
            List<String> differing = Stream.concat(first.asMap().keySet().stream(), own.keySet().stream())
                    .distinct()
                    .filter(key -> !Objects.equals(own.get(key), first.asMap().get(key)))
                    .toList();
            if (!differing.isEmpty()) {
                translation.notCarried(
                        server.line(),
                        "a service has one " + String.join(" and one ", differing) + ", so it has the first server's");
            }
        }
        return first;
    }

    /**
     * Without {@code option redispatch} HAProxy retries the same server, which Ballast does only if it has no other.
     */
    private int retries() {
        boolean hasBackup = balance.isOrdered()
                || servers.stream().anyMatch(server -> server.options().has("backup"));
        // Without checks no server is ever down, so HAProxy never turns to a backup.
        boolean staysPut = (!redispatches && (hasBackup || balance.isBySource()))
                || (hasBackup
                        && servers.stream().noneMatch(server -> server.options().has("check")));
        List<Server> named = servers.stream().filter(Server::hasHostName).toList();
        named.stream()
                .filter(server -> server.line().is("server"))
                .forEach(server -> translation.differs(
                        server.line(), "HAProxy takes one address of the name, and here each is a backend"));
        // Without a check, only a retry gets a client past an address that cannot be reached.
        boolean needsRetry = named.stream().anyMatch(server -> !server.options().has("check"));
        if (needsRetry && servers.size() > 1 && (retries == 0 || staysPut)) {
            translation.note(
                    proxy.section(),
                    Note.Kind.NOT_CARRIED,
                    "retries",
                    "a name may have an address that cannot be reached, and no check or retry would avoid it; add `check`");
        }
        if (needsRetry && servers.size() == 1 && retries == 0) {
            return 1;
        }
        if (retries == 0 || servers.size() < 2) {
            return Math.min(retries, Values.MAX_RETRIES);
        }
        if (staysPut) {
            redialTime = Duration.ofSeconds(retries);
            differs(
                    "retries",
                    "HAProxy retries the same server, so a refused client waits in the queue to dial it again");
            return 0;
        }
        if (!redispatches) {
            differs("retries", "they go to another backend, as under `option redispatch`");
        } else if (hasBackup) {
            differs(
                    "retries",
                    "they may reach a backup before the checks have noticed; `failback: close` prevents that");
        }
        return Math.min(retries, Values.MAX_RETRIES);
    }

    private void differs(String subject, String reason) {
        translation.note(proxy.section(), Note.Kind.DIFFERS, subject, reason);
    }
}
