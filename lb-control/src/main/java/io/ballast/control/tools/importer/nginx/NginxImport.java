package io.ballast.control.tools.importer.nginx;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.InputFiles;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.Listeners;
import io.ballast.control.tools.importer.model.NameRoutes;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.Translation;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Makes a service of each pair of a {@code server} and an upstream that it passes to. */
public final class NginxImport {

    private static final Set<String> DECLARATIONS =
            Set.of("server", "upstream", "map", "geo", "split_clients", "limit_conn_zone");

    private static final Pattern PROCESS_SETTINGS = Pattern.compile(
            "user|pid|error_log|events|load_module|daemon|master_process|env|pcre_jit|thread_pool|timer_resolution"
                    + "|debug_points|ssl_engine|lock_file|working_directory|worker_(?:processes|priority|cpu_affinity|shutdown_timeout|rlimit_\\w+)");

    private final InputFiles files;
    private final Translation translation;
    private final Map<String, Directive> upstreamBlocks = new HashMap<>();
    private final Map<String, Upstream> upstreams = new HashMap<>();
    private final Map<String, Directive> maps = new HashMap<>();
    private final Map<String, Directive> zones = new HashMap<>();
    private final Set<Directive> usedZones = new HashSet<>();

    private NginxImport(InputFiles files, Translation translation) {
        this.files = files;
        this.translation = translation;
    }

    /** The file is a whole configuration, or a part that belongs inside {@code stream}. */
    public static void translate(String fileName, String text, InputFiles files, Translation translation)
            throws ConfigException {
        IncludedFiles included = new IncludedFiles(files, translation);
        List<Directive> top = included.expand(NginxParser.parse(fileName, text), 0);
        boolean isPart = top.stream().anyMatch(each -> each.is("server") || each.is("upstream"));
        List<Directive> stream = new ArrayList<>();
        for (Directive directive : top) {
            if (directive.is("stream")) {
                stream.addAll(directive.children());
            } else if (directive.is("http") || directive.is("mail")) {
                translation.read(directive, () -> HttpBlock.read(directive, included, translation));
            } else if (isPart) {
                stream.add(directive);
            } else if (PROCESS_SETTINGS.matcher(directive.keyword()).matches()) {
                translation.notNeeded(directive, "it sets up nginx's own processes");
            } else {
                translation.reachesAll(directive);
                translation.read(directive, () -> {
                    throw NotCarried.unknown();
                });
            }
        }
        new NginxImport(files, translation).importStream(stream);
    }

    private void importStream(List<Directive> stream) {
        stream.forEach(this::declare);
        List<Directive> inherited = stream.stream()
                .filter(each -> !DECLARATIONS.contains(each.keyword()))
                .toList();
        for (Directive block : stream) {
            if (block.is("server")) {
                translation.count(inherited.size());
                List<Directive> directives = Directive.inherit(
                        inherited, block.children(), each -> each.is("deny") ? "allow" : each.keyword());
                translation.read(block, () -> importServer(block, directives));
                translation.noteUnread(block.children());
            }
        }
        translation.noteUnread(stream);
    }

    private void declare(Directive directive) {
        List<String> words = directive.arguments();
        if (directive.is("upstream") && words.size() == 1) {
            upstreamBlocks.put(words.get(0).toLowerCase(Locale.ROOT), directive);
        } else if (directive.is("map") && words.size() == 2) {
            maps.put(words.get(1), directive);
        } else if (directive.is("limit_conn_zone") && words.size() == 2) {
            zones.put(words.get(1).replaceAll("^zone=|:.*", ""), directive);
        }
    }

    private void importServer(Directive block, List<Directive> directives) {
        if (directives.stream().anyMatch(each -> each.is("location"))) {
            throw new NotCarried("it serves HTTP, which Ballast does not read");
        }
        StreamServer server =
                new StreamServer(directives, new ConnectionLimits(zones, directives, translation), files, translation);
        List<Listeners.Group> groups = server.listeners(block);
        Directive proxyPass = server.proxyPass();
        translation.read(proxyPass, () -> {
            NameRoutes routes = routes(server.target(), server.prereads());
            for (Listeners.Group group : groups) {
                if (routes.on(group.keys()).isEmpty()) {
                    throw new NotCarried("its map has no entry that could be carried over");
                }
                for (Map.Entry<String, Keys> route : routes.on(group.keys())) {
                    if (routes.readsHellos() && routes.hasNames()) {
                        awaitHello(block, server, route.getValue());
                    }
                    translation.read(proxyPass, () -> addService(block, server, group, route));
                }
            }
        });
    }

    private void awaitHello(Directive block, StreamServer server, Keys route) {
        route.put("hello-timeout", server.prereadTimeout());
        if (!route.has("server-names")) {
            translation.note(
                    block,
                    Note.Kind.DIFFERS,
                    "preread_timeout",
                    "a client that has sent nothing by then goes to the default service, whereas nginx closes it");
        }
    }

    private void addService(
            Directive block, StreamServer server, Listeners.Group group, Map.Entry<String, Keys> route) {
        String target = route.getKey();
        List<Directive> basis = new ArrayList<>(server.directives);
        Stream.of(maps.get(server.target()), upstreamBlocks.get(target.toLowerCase(Locale.ROOT)))
                .filter(Objects::nonNull)
                .forEach(used -> {
                    basis.add(used);
                    basis.addAll(used.children());
                });
        for (Directive zone : server.limits.usedZones) {
            basis.add(zone);
            translation.markRead(zone);
            if (!usedZones.add(zone)) {
                translation.notCarried(zone, "several services share it, and each would count alone; give each a zone");
            }
        }
        basis.add(block);
        Upstream upstream = upstream(target);
        Keys keys = new Keys()
                .putAll(group.keys())
                .putAll(route.getValue())
                .putAll(upstream.keys(server.retries(), block))
                .putAll(server.keys(group, target));
        if (upstream.dialsUnspecified() && keys.has("source")) {
            translation.notCarried(
                    server.proxyPass(), "with `proxy_bind`, 0.0.0.0 stands for that address; name the server's own");
        }
        translation.addService(target, block, basis, keys);
    }

    private NameRoutes routes(String target, boolean prereads) {
        Directive map = maps.get(target);
        if (map != null) {
            return NameMap.read(map, prereads, upstreamBlocks.keySet(), translation);
        }
        NameRoutes routes = new NameRoutes();
        routes.otherwise(NginxValues.fixed(target));
        return routes;
    }

    private Upstream upstream(String target) {
        String name = target.toLowerCase(Locale.ROOT);
        Directive block = upstreamBlocks.get(name);
        if (block == null) {
            return Upstream.of(target, translation);
        }
        translation.markRead(block);
        return upstreams.computeIfAbsent(name, key -> Upstream.of(block, translation));
    }
}
