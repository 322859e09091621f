package io.ballast.control.importer.haproxy;

import io.ballast.control.importer.model.Directive;
import io.ballast.control.importer.model.Keys;
import io.ballast.control.importer.model.NotCarried;
import io.ballast.control.importer.model.SourceFiles;
import io.ballast.control.importer.model.Translation;
import io.ballast.control.importer.model.Values;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The {@code global} and {@code resolvers} sections, and what the proxies need of them. */
final class Globals {
    private static final int MAX_WORKERS = 256;
    private static final int MAX_CONNECTIONS = 100_000_000;

    final Translation translation;
    final SourceFiles files;
    private final Set<String> nameservers = new LinkedHashSet<>();
    private String certificateBase = "";
    private String authorityBase = "";
    private boolean verifiesServers = true;
    private List<String> bindOptions = List.of();
    private @Nullable Directive bindOptionsLine;

    Globals(Translation translation, SourceFiles files) {
        this.translation = translation;
        this.files = files;
    }

    void readGlobal(Directive directive) {
        switch (directive.keyword()) {
            case "maxconn" -> putCount("max-connections", directive, MAX_CONNECTIONS);
            case "nbthread" -> putCount("workers", directive, MAX_WORKERS);
            case "crt-base" -> certificateBase = directive.argument(0) + "/";
            case "ca-base" -> authorityBase = directive.argument(0) + "/";
            case "ssl-server-verify" -> verifiesServers = !directive.argument(0).equals("none");
            case "ssl-default-bind-options" -> {
                bindOptionsLine = directive;
                bindOptions = directive.arguments();
            }
            default -> Keywords.leaveOut(directive, translation);
        }
    }

    void readResolvers(Directive directive) {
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
            default ->
                translation.notNeeded(
                        directive, "Ballast reads /etc/resolv.conf, follows each TTL, and keeps the last good answer");
        }
    }

    /** The options with which each {@code bind} starts. */
    Options withBindDefaults(Options options) {
        return bindOptionsLine == null ? options : options.with(bindOptionsLine, bindOptions);
    }

    void noteUnusedBindDefaults() {
        if (bindOptionsLine != null
                && translation.services().stream().noneMatch(each -> each.keys().containsKey("tls.cert-file"))) {
            translation.notNeeded(bindOptionsLine, "no imported listener ends TLS");
        }
    }

    boolean verifiesServers() {
        return verifiesServers;
    }

    /** Sets {@code cert-file} and {@code key-file}. The key is in the same file, or beside it. */
    void putCertificate(Keys keys, String prefix, String name) {
        String file = files.absolute(name.startsWith("/") ? name : certificateBase + name);
        keys.put(prefix + "cert-file", file)
                .put(prefix + "key-file", files.exists(file + ".key") ? file + ".key" : file);
    }

    String authority(String name) {
        return files.absolute(name.startsWith("/") ? name : authorityBase + name);
    }

    private void putCount(String key, Directive directive, int max) {
        int count = Math.min(Values.number(directive.argument(0)), max);
        translation.process().put(key, count == 0 ? null : count);
    }
}
