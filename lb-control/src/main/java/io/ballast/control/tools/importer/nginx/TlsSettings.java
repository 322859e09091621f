package io.ballast.control.tools.importer.nginx;

import io.ballast.control.tools.importer.model.Ciphers;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.InputFiles;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The {@code ssl_} and {@code proxy_ssl} directives of a server. Each is read only if the server uses TLS on its side.
 */
final class TlsSettings {
    private static final Pattern TUNING = Pattern.compile(
            "(?:proxy_)?ssl_(?:prefer_server_ciphers|session_(?:cache|timeout|reuse)|dhparam|handshake_timeout)");

    private final List<Directive> directives = new ArrayList<>();
    private final InputFiles files;
    private final Translation translation;

    TlsSettings(InputFiles files, Translation translation) {
        this.files = files;
        this.translation = translation;
    }

    static boolean takes(Directive directive) {
        return directive.keyword().matches("ssl_(?!preread).*|proxy_ssl_.*");
    }

    void add(Directive directive) {
        directives.add(directive);
    }

    /** The keys under {@code tls}. They are never empty, so that a listener without a certificate is refused. */
    Keys towardsClients() {
        Keys keys = new Keys().put("tls.cert-file", "");
        boolean verifies = isOn("ssl_verify_client");
        keys.put("tls.client-ca-file", verifies ? "" : null);
        readAll("ssl_", directive -> {
            switch (directive.keyword()) {
                case "ssl_certificate" -> {
                    if (!"".equals(keys.asMap().get("tls.cert-file"))) {
                        translation.notCarried(directive, "a service has one certificate, so only the last was taken");
                    }
                    keys.put("tls.cert-file", file(directive));
                }
                case "ssl_certificate_key" -> keys.put("tls.key-file", file(directive));
                case "ssl_client_certificate" -> keys.put("tls.client-ca-file", verifies ? file(directive) : null);
                case "ssl_crl" -> keys.put("tls.crl-file", verifies ? file(directive) : null);
                case "ssl_alpn" -> keys.put("tls.alpn", directive.arguments());
                case "ssl_verify_client" -> {
                    if (!directive.argument(0).matches("(?i)on|off")) {
                        throw new NotCarried("a client's certificate is either required or not asked for");
                    }
                }
                case "ssl_protocols" -> {
                    keys.put("tls.min-version", oldestVersion(directive));
                    if (!Set.of("TLSv1.2", "TLSv1.3").containsAll(directive.arguments())) {
                        throw new NotCarried("Ballast offers nothing older than TLS 1.2");
                    }
                    if (!directive.arguments().contains("TLSv1.3")) {
                        throw new NotCarried("Ballast always offers TLS 1.3; add it if that will do");
                    }
                }
                case "ssl_session_tickets" -> {
                    if (!NginxValues.isOn(directive)) {
                        throw NotCarried.tickets();
                    }
                }
                default -> leaveOut(directive);
            }
        });
        return keys;
    }

    /** The value of {@code backend-tls}. nginx verifies nothing unless it is told to. */
    Object towardsBackends(Directive proxySsl, String target) {
        boolean verifies = isOn("proxy_ssl_verify");
        boolean isName = !Values.isIpAddress(target) && !target.startsWith("unix:");
        if (isName && !isOn("proxy_ssl_server_name")) {
            translation.differs(proxySsl, "Ballast's hello names the server, unless it knows only an address");
        }
        Keys keys = new Keys().put("verify", verifies ? null : (Object) false);
        // Unless `proxy_ssl_name` says otherwise, the name is that in `proxy_pass`, even if it is an upstream's.
        if ((verifies || isOn("proxy_ssl_server_name")) && isName) {
            keys.put("server-name", target.replaceFirst(":[0-9*]+$", ""));
        }
        readAll("proxy_ssl_", directive -> {
            switch (directive.keyword()) {
                case "proxy_ssl_trusted_certificate" -> keys.put("ca-file", verifies ? file(directive) : null);
                case "proxy_ssl_name" -> keys.put("server-name", NginxValues.fixed(directive.argument(0)));
                case "proxy_ssl_certificate" -> keys.put("cert-file", file(directive));
                case "proxy_ssl_certificate_key" -> keys.put("key-file", file(directive));
                case "proxy_ssl_verify", "proxy_ssl_server_name" -> NginxValues.isOn(directive);
                case "proxy_ssl_protocols" -> {
                    keys.put("min-version", oldestVersion(directive));
                    if (!Set.of("TLSv1.2", "TLSv1.3").equals(Set.copyOf(directive.arguments()))
                            && !keys.has("min-version")) {
                        throw new NotCarried("Ballast offers TLS 1.3, with or without 1.2, and nothing older");
                    }
                }
                default -> leaveOut(directive);
            }
        });
        return keys.asClientTls();
    }

    private void readAll(String prefix, Consumer<Directive> reader) {
        translation.count(directives.size());
        directives.stream()
                .filter(each -> each.keyword().startsWith(prefix))
                .forEach(each -> translation.read(each, () -> reader.accept(each)));
    }

    private boolean isOn(String keyword) {
        return NginxValues.isOn(directives, keyword);
    }

    private String file(Directive directive) {
        return files.absolute(NginxValues.fixed(directive.argument(0)));
    }

    private void leaveOut(Directive directive) {
        String setting = directive.keyword().replaceFirst("^(?:proxy_)?ssl_", "");
        if (setting.equals("ciphers")) {
            Ciphers.requireAesGcm(directive.argument(0));
            translation.differs(directive, Ciphers.DIFFERENCE);
            return;
        }
        if (setting.equals("ecdh_curve")) {
            if (!directive.argument(0).equals("auto")) {
                throw NotCarried.ownCiphers();
            }
        } else if (setting.equals("verify_depth")) {
            if (isOn(directive.is("ssl_verify_depth") ? "ssl_verify_client" : "proxy_ssl_verify")) {
                throw new NotCarried("Ballast takes a chain of any length; remove this if that will do");
            }
        } else if (!TUNING.matcher(directive.keyword()).matches()) {
            throw NotCarried.unknown();
        }
        translation.notNeeded(directive, "Ballast tunes TLS itself");
    }

    /** The value of {@code min-version}, or null for its default. */
    private static @Nullable String oldestVersion(Directive protocols) {
        return protocols.arguments().equals(List.of("TLSv1.3")) ? "1.3" : null;
    }
}
