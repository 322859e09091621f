package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.tools.importer.model.AccessRules;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.InputFiles;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NameRoutes;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Readiness;
import io.ballast.control.tools.importer.model.Translation;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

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

    private HaproxyImport(InputFiles files, Translation translation) {
        this.translation = translation;
        this.globals = new Globals(translation, files);
    }

    public static void translate(String fileName, String text, InputFiles files, Translation translation)
            throws ConfigException {
        HaproxyImport importer = new HaproxyImport(files, translation);
        List<Directive> sections = HaproxyParser.parse(fileName, text, translation);
        sections.forEach(importer::readSection);
        boolean alone = importer.frontends.stream()
                        .filter(each -> !each.isDisabled() && each.obstacle().isEmpty())
                        .count()
                == 1;
        importer.frontends.forEach(
                proxy -> translation.read(proxy.section(), () -> importer.importFrontend(proxy, alone)));

        importer.entered.forEach(section -> translation.noteUnread(section.children()));
        translation.noteUnread(sections.stream()
                .filter(section -> !importer.entered.contains(section))
                .toList());
        translation.noteUnreadOptions();
    }

    private void readSection(Directive section) {
        if (section.is("global") || section.is("resolvers")) {
            entered.add(section);
            globals.read(section);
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
            Directive unknown = new Directive(section.origin(), "this line", List.of(), List.of());
            translation.unreadable(unknown, section.keyword(), "the defaults that it names are not in this file");
            return List.of(unknown);
        }
        return named.directives();
    }

    private void importFrontend(Proxy proxy, boolean alone) {
        Directive section = proxy.section();
        if (proxy.isDisabled()) {
            translation.notNeeded(section, "it is disabled");
            return;
        }
        Binds.addresses(proxy).forEach(address -> translation.listens(section, address));
        if (proxy.isStatistics()) {
            translation.notNeeded(section, "Ballast has its own status page and metrics");
            return;
        }
        if (proxy.answersMonitors()) {
            importMonitor(proxy);
            return;
        }
        Optional<String> obstacle = proxy.obstacle();
        if (obstacle.isPresent()) {
            translation.notCarried(section, obstacle.get());
            return;
        }
        entered.add(section);
        Frontend frontend = new Frontend(proxy, globals);
        readOthers(proxy);
        if (frontend.listeners.isEmpty() || !frontend.hasBackend()) {
            throw new NotCarried("it has no listener or no backend that could be carried over");
        }

        for (Frontend.Route route : frontend.routes(alone)) {
            translation.read(section, () -> addService(proxy, frontend, route));
        }
    }

    private void addService(Proxy proxy, Frontend frontend, Frontend.Route route) {
        Backend backend = backend(route.backend());
        List<AccessRules> access = new ArrayList<>(route.access());
        List<Directive> basis = new ArrayList<>(proxy.basis());
        if (!backend.proxy.equals(proxy)) {
            access.add(backendRules(backend.proxy));
            basis.addAll(backend.proxy.basis());
        }
        Keys keys = new Keys()
                .putAll(route.keys())
                .putAll(backend.keysFor(frontend))
                .putAll(frontend.keys())
                .putAll(AccessRules.keys(access, translation));
        basis.addAll(globals.reaching(keys, backend.resolves()));
        translation.addService(
                frontend.routesByNameOrPort() ? route.backend() : proxy.name(), proxy.section(), basis, keys);
    }

    /** The rules that a backend applies to the clients of every frontend. */
    private AccessRules backendRules(Proxy backend) {
        RequestRules rules = new RequestRules(backend, new Acls(backend, globals, new NameRoutes()), translation);
        if (backend.section().is("backend")) {
            backend.section().children().stream()
                    .filter(each -> each.keyword().matches("bind|tcp-request (?:connection|session)"))
                    .forEach(each -> translation.notCarried(each, "it belongs in a frontend"));
        }
        backend.directives().stream()
                .filter(each -> each.is("tcp-request content"))
                .forEach(rule -> translation.read(rule, () -> {
                    rules.read(rule);
                    if (rules.onlyNames != null
                            || rules.onlyHellos
                            || rules.onlyClients != null
                            || !rules.limits.isEmpty()) {
                        throw new NotCarried(
                                "of a backend's rules, only those that test the client's address are carried over");
                    }
                }));
        return rules.access;
    }

    private void importMonitor(Proxy proxy) {
        entered.add(proxy.section());
        readOthers(proxy);
        if (!proxy.isPlainMonitor() || translation.losesAny(proxy.basis())) {
            throw Readiness.unsupported();
        }
        Readiness.carry(proxy.section(), Binds.addresses(proxy), translation);
        proxy.directives().stream()
                .filter(each -> each.is("bind") || each.is("option httpchk"))
                .forEach(translation::markRead);
    }

    private Backend backend(String name) {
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

        return backends.computeIfAbsent(name, key -> readBackend(proxy));
    }

    private Backend readBackend(Proxy proxy) {
        entered.add(proxy.section());
        Backend backend = new Backend(proxy, globals);
        backend.read(proxy.directives().stream().filter(Backend::takes).toList());
        readOthers(proxy);
        return backend;
    }

    /** {@code mode}, {@code enabled} and {@code no option} have had their effect in {@link Proxy}. */
    private void readOthers(Proxy proxy) {
        for (Directive directive : proxy.directives()) {
            if (directive.keyword().matches("mode|enabled|no option .*")
                    || (Proxy.saysOk(directive) && proxy.answersMonitors())) {
                translation.markRead(directive);
            } else if (!Backend.takes(directive) && !Frontend.KEYWORDS.contains(directive.keyword())) {
                translation.read(directive, () -> Keywords.leaveOut(directive, translation));
            }
        }
    }
}
