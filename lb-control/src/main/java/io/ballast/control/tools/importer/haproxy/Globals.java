package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Ciphers;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.InputFiles;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The {@code global} and {@code resolvers} sections, and what the proxies need of them. */
final class Globals {
    private static final int MAX_WORKERS = 256;
    private static final int MAX_CONNECTIONS = 100_000_000;
    private static final String TLS_DEFAULT = "ssl-default-(?:bind|server)-(?:options|ciphers|ciphersuites|curves)";
    private static final Pattern READ_WHEN_USED = Pattern.compile("log|" + TLS_DEFAULT);
    private static final Pattern RESOLVER_TUNING = Pattern.compile(
            "hold \\w+|timeout (?:resolve|retry)|resolve_retries|accepted_payload_size|parse-resolv-conf");

    final Translation translation;
    final InputFiles files;
    private final Set<String> nameservers = new LinkedHashSet<>();
    private String root = "";
    private String certificateBase = "";
    private String authorityBase = "";
    private boolean verifiesServers = true;

    private final List<Directive> directives = new ArrayList<>();
    private final List<Directive> resolverLines = new ArrayList<>();

    Globals(Translation translation, InputFiles files) {
        this.translation = translation;
        this.files = files;
    }

    void read(Directive section) {
        boolean isGlobal = section.is("global");
        (isGlobal ? directives : resolverLines).addAll(section.children());
        Consumer<Directive> reader = isGlobal ? this::readGlobal : this::readResolvers;
        section.children().stream()
                .filter(each ->
                        !isGlobal || !READ_WHEN_USED.matcher(each.keyword()).matches())
                .forEach(each -> translation.read(each, () -> reader.accept(each)));
    }

    List<Directive> named(String keyword) {
        translation.count(directives.size());
        return directives.stream().filter(each -> each.is(keyword)).toList();
    }

    /** Reads the defaults of the kinds of TLS that a service uses, and returns all that bears on it. */
    List<Directive> reaching(Keys service, boolean resolves) {
        boolean endsTls = service.endsTls();
        boolean startsTls = service.has("backend-tls") || service.has("health.tls");
        List<Directive> reaching = new ArrayList<>(resolves ? resolverLines : List.of());
        for (Directive directive : directives) {
            String keyword = directive.keyword();
            if (!keyword.matches(TLS_DEFAULT)) {
                reaching.add(directive);
            } else if (keyword.startsWith("ssl-default-bind") ? endsTls : startsTls) {
                translation.read(directive, () -> readTlsDefault(directive));
                reaching.add(directive);
            }
        }
        return reaching;
    }

    private void readTlsDefault(Directive directive) {
        switch (directive.keyword().substring(directive.keyword().lastIndexOf('-') + 1)) {
            case "options" -> {} // Each bind and server reads them.
            case "ciphers" -> {
                Ciphers.requireAesGcm(directive.argument(0));
                translation.differs(directive, Ciphers.DIFFERENCE);
            }
            case "ciphersuites" -> {
                Ciphers.requireEverySuite(directive.argument(0));
                translation.notNeeded(directive, "it has all the ciphers that Ballast has");
            }
            default -> throw NotCarried.ownCiphers();
        }
    }

    private void readGlobal(Directive directive) {
        switch (directive.keyword()) {
            case "maxconn" -> putCount("max-connections", directive, MAX_CONNECTIONS);
            case "nbthread" -> putCount("workers", directive, MAX_WORKERS);
            case "chroot" -> {
                root = directive.argument(0).replaceFirst("/+$", "");
                Keywords.leaveOut(directive, translation);
            }
            case "crt-base" -> certificateBase = directive.argument(0) + "/";
            case "ca-base" -> authorityBase = directive.argument(0) + "/";
            case "ssl-server-verify" -> verifiesServers = !directive.argument(0).equals("none");
            case "setenv", "presetenv" -> {} // The parser has read it.
            default -> Keywords.leaveOut(directive, translation);
        }
    }

    private void readResolvers(Directive directive) {
        switch (directive.keyword()) {
            case "nameserver" -> {
                HaproxyValues.Address address = HaproxyValues.address(directive.argument(1));
                String server = address.withPort(address.port().isEmpty() ? "53" : address.port());
                if (!Values.isIpAddress(server)) {
                    throw new NotCarried("`dns.servers` takes only IP addresses");
                }
                nameservers.add(server);
                translation.count(nameservers.size());
                translation.process().put("dns.servers", List.copyOf(nameservers));
                translation.differs(directive, "Ballast asks these servers for every name that is not in /etc/hosts");
            }
            case "hold nx" -> translation.process().put("dns.hold", HaproxyValues.time(directive.argument(0)));
            default -> {
                if (!RESOLVER_TUNING.matcher(directive.keyword()).matches()) {
                    throw NotCarried.unknown();
                }
                translation.notNeeded(
                        directive, "Ballast reads /etc/resolv.conf, follows each TTL, and keeps the last good answer");
            }
        }
    }

    /** The TLS options with which each line of a kind starts: a bind or a server. */
    Options withTlsDefaults(String kind, Options options) {
        Options result = options;
        for (Directive line : named("ssl-default-" + kind + "-options")) {
            result = result.with(line, line.arguments());
        }
        return result;
    }

    /** The directory in which HAProxy looks for its servers' sockets. */
    String root() {
        return root;
    }

    boolean verifiesServers() {
        return verifiesServers;
    }

    /** Sets {@code cert-file} and {@code key-file}. The key is in the same file, or beside it. */
    void putCertificate(Keys keys, String prefix, String name) {
        String file = certificate(name);
        keys.put(prefix + "cert-file", file)
                .put(prefix + "key-file", files.exists(file + ".key") ? file + ".key" : file);
    }

    String certificate(String name) {
        return files.absolute(name.startsWith("/") ? name : certificateBase + name);
    }

    /** Returns whether the limit of the whole process is at most this one, once it has been lowered if it may be. */
    boolean capAt(@Nullable Object limit, boolean mayLower) {
        if (!(limit instanceof Integer own)) {
            return false;
        }
        boolean capped = translation.process().asMap().get("max-connections") instanceof Integer all && all <= own;
        if (!capped && mayLower) {
            translation.process().put("max-connections", Math.min(own, MAX_CONNECTIONS));
        }
        return capped || mayLower;
    }

    String authority(String name) {
        return files.absolute(name.startsWith("/") ? name : authorityBase + name);
    }

    private void putCount(String key, Directive directive, int max) {
        int count = Math.min(Values.number(directive.argument(0)), max);
        translation.process().put(key, count == 0 ? null : count);
    }
}
