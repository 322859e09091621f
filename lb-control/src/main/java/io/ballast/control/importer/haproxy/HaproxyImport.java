package io.ballast.control.importer.haproxy;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.importer.model.Directive;
import io.ballast.control.importer.model.Keys;
import io.ballast.control.importer.model.NotCarried;
import io.ballast.control.importer.model.SourceFiles;
import io.ballast.control.importer.model.Translation;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/** Makes a service of each pair of a frontend and a backend that it uses. */
public final class HaproxyImport {
    private static final Set<String> PROXY_SECTIONS = Set.of("defaults", "frontend", "backend", "listen");

    private final Translation translation;
    private final Globals globals;
    private final List<Proxy> frontends = new ArrayList<>();
    private final Map<String, Proxy> backendSections = new HashMap<>();
    private final Map<String, Backend> backends = new HashMap<>();
    private final Map<String, Proxy> namedDefaults = new HashMap<>();
    /** The sections of which some directive may have been read. */
    private final Set<Directive> entered = new LinkedHashSet<>();

    private List<Directive> lastDefaults = List.of();

    private HaproxyImport(SourceFiles files, Translation translation) {
        this.translation = translation;
        this.globals = new Globals(translation, files);
    }

    public static void translate(String source, String text, SourceFiles files, Translation translation)
            throws ConfigException {
        HaproxyImport importer = new HaproxyImport(files, translation);
        List<Directive> sections = HaproxyParser.parse(source, text, translation);
        sections.forEach(importer::readSection);
        importer.frontends.forEach(proxy -> translation.read(proxy.section(), () -> importer.importFrontend(proxy)));
        importer.globals.noteUnusedBindDefaults();
        importer.entered.forEach(section -> translation.noteUnread(section.children()));
        translation.noteUnread(sections.stream()
                .filter(section -> !importer.entered.contains(section))
                .toList());
        translation.noteUnreadOptions();
    }

    private void readSection(Directive section) {
        if (section.is("global") || section.is("resolvers")) {
            entered.add(section);
            Consumer<Directive> reader = section.is("global") ? globals::readGlobal : globals::readResolvers;
            section.children().forEach(each -> translation.read(each, () -> reader.accept(each)));
        } else if (section.is("program") || section.is("log-forward")) {
            translation.notCarried(section, "Ballast has no such section");
        } else if (PROXY_SECTIONS.contains(section.keyword())) {
            Proxy proxy = Proxy.of(section, inheritedBy(section));
            translation.count(proxy.directives().size());
            if (section.is("defaults")) {
                entered.add(section);
                namedDefaults.put(proxy.name(), proxy);
                lastDefaults = proxy.directives();
            }
            if (section.is("frontend") || section.is("listen")) {
                frontends.add(proxy);
            }
            if (section.is("backend") || section.is("listen")) {
                backendSections.put(proxy.name(), proxy);
            }
        }
    }

    private List<Directive> inheritedBy(Directive section) {
        int from = section.arguments().indexOf("from");
        if (from < 0) {
            return section.is("defaults") ? List.of() : lastDefaults;
        }
        Proxy named = namedDefaults.get(String.join(" ", section.argumentsFrom(from + 1)));
        if (named == null) {
            translation.notCarried(section, "the defaults that it names are not in this file");
            return List.of();
        }
        return named.directives();
    }

    private void importFrontend(Proxy proxy) {
        Directive section = proxy.section();
        if (proxy.isDisabled() || proxy.isStatistics()) {
            translation.notNeeded(
                    section, proxy.isDisabled() ? "it is disabled" : "Ballast has its own status page and metrics");
            return;
        }
        Optional<String> obstacle = proxy.obstacle();
        if (obstacle.isPresent()) {
            translation.notCarried(section, obstacle.get());
            return;
        }
        Frontend frontend = readFrontend(proxy);
        if (frontend.listeners.isEmpty() || frontend.routes.isEmpty()) {
            throw new NotCarried("it has no listener or no backend that could be carried over");
        }
        for (Keys listener : frontend.listeners.groups()) {
            for (Map.Entry<String, Keys> route : frontend.routes.on(listener)) {
                translation.read(
                        section,
                        () -> translation.addService(
                                frontend.routes.hasNames() ? route.getKey() : proxy.name(),
                                section.origin(),
                                new Keys()
                                        .putAll(listener)
                                        .putAll(route.getValue())
                                        .putAll(backend(route.getKey(), proxy).keysFor(frontend))
                                        .putAll(frontend.keys())));
            }
        }
    }

    private Frontend readFrontend(Proxy proxy) {
        Directive section = proxy.section();
        Frontend frontend = new Frontend(globals);
        if (section.is("listen")) {
            frontend.routes.otherwise(proxy.name());
        }
        if (section.arguments().size() > 1 && section.argument(1).contains(":")) {
            Binds.read(section, section.argumentsFrom(1), frontend.listeners, globals);
        }
        entered.add(section);
        frontend.read(
                section,
                proxy.directives().stream()
                        .filter(each -> Frontend.KEYWORDS.contains(each.keyword()))
                        .toList());
        readOthers(proxy);
        return frontend;
    }

    private Backend backend(String name, Proxy frontend) {
        Proxy proxy = backendSections.get(name);
        translation.count(proxy == null ? 0 : proxy.directives().size());
        if (proxy == null || proxy.isDisabled()) {
            throw new NotCarried("its backend '" + name + "' is disabled, or is not in this file");
        }
        Optional<String> obstacle = proxy.obstacle();
        if (obstacle.isPresent()) {
            translation.notCarried(proxy.section(), obstacle.get());
            throw new NotCarried("its backend '" + name + "' is not in mode tcp");
        }
        if (!proxy.section().equals(frontend.section())) {
            proxy.directives().stream()
                    .filter(each ->
                            each.is("tcp-request content") && !each.arguments().contains("accept"))
                    .forEach(rule ->
                            translation.notCarried(rule, "it does not apply to the clients of another frontend"));
        }
        return backends.computeIfAbsent(name, key -> readBackend(proxy));
    }

    private Backend readBackend(Proxy proxy) {
        entered.add(proxy.section());
        Backend backend = new Backend(proxy.section(), globals);
        backend.read(proxy.directives().stream().filter(Backend::takes).toList());
        readOthers(proxy);
        return backend;
    }

    /** {@code mode}, {@code enabled} and {@code no option} have had their effect in {@link Proxy}. */
    private void readOthers(Proxy proxy) {
        for (Directive directive : proxy.directives()) {
            if (directive.keyword().matches("mode|enabled|no option .*")) {
                translation.markRead(directive);
            } else if (!Backend.takes(directive) && !Frontend.KEYWORDS.contains(directive.keyword())) {
                translation.read(directive, () -> Keywords.leaveOut(directive, translation));
            }
        }
    }
}
