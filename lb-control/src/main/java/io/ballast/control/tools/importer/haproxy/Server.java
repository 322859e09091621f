package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.config.BackendConfig;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.Values;
import io.ballast.core.flow.IpAddress;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A {@code server} or {@code server-template} line, with the options that it has from {@code default-server}. */
record Server(Directive line, String name, HaproxyValues.Address address, Options options) {
    static final Options.Syntax SYNTAX = new Options.Syntax(
            Keywords.of(
                    "check, backup, disabled, ssl, check-ssl, no-check-ssl, send-proxy, send-proxy-v2, check-send-proxy,"
                            + " send-proxy-v2-ssl, send-proxy-v2-ssl-cn, no-ssl-reuse, tfo, no-sslv3, no-tlsv10, no-tlsv11, no-tlsv12, force-tlsv13"),
            Keywords.of(
                    "weight, maxconn, maxqueue, port, inter, fastinter, downinter, rise, fall, slowstart, source, verify, ca-file,"
                            + " crt, sni, verifyhost, check-sni, on-marked-down, on-marked-up, observe, error-limit, on-error,"
                            + " resolvers, resolve-prefer, resolve-opts, init-addr, id, cookie, ssl-min-ver, proxy-v2-options, redir,"
                            + " max-reuse, pool-low-conn, pool-max-conn, pool-purge-delay, usesrc, alpn, npn"));

    private static final Duration DEFAULT_INTERVAL = Duration.ofSeconds(2);
    private static final Set<String> SENT_TLVS = Keywords.of("ssl, cert-cn, authority");
    private static final int DEFAULT_ERROR_LIMIT = 10;
    private static final Pattern FIXED_NAME = Pattern.compile("str\\(([^)]+)\\)");

    static Server read(Directive line, Options defaults) {
        int address = line.is("server") ? 1 : 2;
        HaproxyValues.Address where = HaproxyValues.server(line.argument(address));
        if (where.port().startsWith("+") || where.port().startsWith("-")) {
            throw new NotCarried("a backend has one port, and not an offset from the client's");
        }
        if (line.argument(address).matches("(?:ipv|tcp)[46]@.*") && IpAddress.parse(where.host()) == null) {
            throw new NotCarried("Ballast takes a name's addresses of both families");
        }
        if (where.host().matches("\\*?|0\\.0\\.0\\.0|::")) {
            throw new NotCarried("it stands for the address that the client dialled");
        }
        return new Server(line, line.argument(0), where, defaults.with(line, line.argumentsFrom(address + 1)));
    }

    /** Its entry in {@code backends}. Without a port of its own, it has the one that the client connected to. */
    Keys entry(Frontend frontend, Globals globals) {
        Keys entry = new Keys();
        if (address.host().startsWith("_")) {
            return entry.put("srv", address.host());
        }
        if (address.isSocket()) {
            entry.put("address", "unix:" + globals.root() + address.host());
        } else if (!address.port().isEmpty()) {
            entry.put("address", address.withPort(address.port()));
        } else if (address.host().startsWith("${env:")) {
            entry.put("address", address.host());
        } else if (frontend.believesHeaders()) {
            throw new NotCarried("it takes the port in the PROXY header, which Ballast does not; give it a port");
        } else {
            entry.put("address", address.withPort(frontend.listeners.dialledPort()));
        }
        entry.put("name", line.is("server") && !hasInvalidName() ? name : null);
        options.read(
                "weight", weight -> entry.put("weight", weight.equals("1") ? null : Values.numberOrVariable(weight)));
        return entry;
    }

    /** The {@code source} for a value of {@code usesrc}. */
    static String usedSource(String whose) {
        if (!whose.matches("client(?:ip)?")) {
            throw otherSource();
        }
        return "client";
    }

    static NotCarried otherSource() {
        return new NotCarried("Ballast dials only from addresses of its own machine, or from the client's");
    }

    boolean hasHostName() {
        return !address.isSocket() && IpAddress.parse(address.host().replaceAll("[\\[\\]]", "")) == null;
    }

    boolean hasInvalidName() {
        return line.is("server") && !BackendConfig.isName(name);
    }

    /** The settings that Ballast has once for all the backends of a service. */
    Keys serviceKeys(Globals globals) {
        Keys keys = new Keys();
        keys.put("proxy-protocol.send", headerVersion());
        options.read("proxy-v2-options", list -> {
            if (!SENT_TLVS.containsAll(List.of(list.split(",", -1)))) {
                throw new NotCarried("of these, Ballast's header has only `ssl`, `cert-cn` and `authority`");
            }
        });
        if (options.has("ssl")) {
            keys.put("backend-tls", tls(globals, Optional.empty()));
        }
        options.read("source", source -> keys.put("source", source));
        options.read("usesrc", whose -> keys.put("source", usedSource(whose)));
        options.differs("usesrc", Note.FROM_CLIENTS);
        options.read("slowstart", time -> keys.put("slow-start", HaproxyValues.time(time)));
        options.read("on-marked-down", action -> keys.put("on-backend-down", action.equals("none") ? null : "close"));

        if (options.has("observe")) {
            keys.put("outliers.failures", DEFAULT_ERROR_LIMIT).put("outliers.slow-factor", "off");
            options.read("error-limit", limit -> keys.put("outliers.failures", Values.numberOrVariable(limit)));
            options.differs("observe", "a backend that fails is ejected for 30 s, whatever its checks say");
            options.differs("on-error", "Ballast always ejects the backend");
        }
        options.differs("resolve-prefer", "each address of a name is a backend, in both families");
        return keys;
    }

    Keys checkTimes(Optional<Duration> timeout) {
        Keys keys = new Keys().put("health.timeout", timeout.orElse(DEFAULT_INTERVAL));
        options.read("inter", text -> {
            Duration interval = HaproxyValues.time(text);
            keys.put("health.interval", interval).put("health.timeout", timeout.orElse(interval));
        });
        options.read("downinter", time -> keys.put("health.down-interval", HaproxyValues.time(time)));
        options.read("rise", count -> keys.put("health.rise", Values.numberOrVariable(count)));
        options.read("fall", count -> keys.put("health.fall", Values.numberOrVariable(count)));
        options.differs("fastinter", "checks keep their interval while a backend is going up or down");

        return keys;
    }

    /**
     * A health check on another port uses neither the server's TLS nor its PROXY header, unless an option turns them
     * on.
     */
    Keys checkConnection(Check check, Globals globals) {
        Keys keys = new Keys();
        Options connect = check.connect();
        boolean samePort = !options.has("port");
        boolean serverUsesTls =
                !options.has("no-check-ssl") && (options.has("check-ssl") || (options.has("ssl") && samePort));
        boolean serverSendsHeader = samePort || options.has("check-send-proxy");
        if (connect.has("ssl") || (check.connectsLikeServer() && serverUsesTls)) {
            keys.put("health.tls", tls(globals, connect.value("sni").or(() -> options.value("check-sni"))));
        } else if (options.has("ssl")) {
            keys.put("health.tls", false);
        }
        boolean serviceSendsHeader = headerVersion() != null;
        boolean checkSendsHeader = connect.has("send-proxy") || (check.connectsLikeServer() && serverSendsHeader);
        if (!serviceSendsHeader
                && (connect.has("send-proxy") || (check.connectsLikeServer() && options.has("check-send-proxy")))) {
            globals.translation.notCarried(line, "a check sends a PROXY header only if the service's traffic has one");
        }
        if (serviceSendsHeader && (!checkSendsHeader || !samePort || connect.has("port"))) {
            keys.put("health.proxy-header", checkSendsHeader);
        }
        return keys;
    }

    /** Ballast's second version always describes the TLS that it ends, and has the client's common name. */
    private @Nullable String headerVersion() {
        boolean second = Stream.of("", "-ssl", "-ssl-cn")
                        .filter(ending -> options.has("send-proxy-v2" + ending))
                        .count()
                > 0;
        return second ? "v2" : options.has("send-proxy") ? "v1" : null;
    }

    private Object tls(Globals globals, Optional<String> checkName) {
        Keys tls = new Keys();
        boolean verifies =
                options.value("verify").map(mode -> !mode.equals("none")).orElse(globals.verifiesServers());
        for (String offer : List.of("alpn", "npn")) {
            options.refuse(offer, new NotCarried("Ballast offers a backend no protocols"));
        }
        options.read("verifyhost", host -> tls.put("server-name", host));
        options.read("sni", expression -> {
            Matcher fixed = FIXED_NAME.matcher(expression);
            if (!fixed.matches()) {
                throw new NotCarried("Ballast sends a backend one fixed name");
            }
            tls.put("server-name", fixed.group(1));
        });
        checkName.ifPresent(host -> tls.put("server-name", host));
        if (verifies) {
            options.read(
                    "ca-file", file -> tls.put("ca-file", file.equals("@system-ca") ? null : globals.authority(file)));
            if (!tls.has("server-name")) {
                tls.put("verify", "ca");
            }
        } else {
            tls.put("verify", false);
        }
        Options defaults = globals.withTlsDefaults("server", new Options(SYNTAX, globals.translation));
        String oldest = options.value("ssl-min-ver")
                .or(() -> defaults.value("ssl-min-ver"))
                .orElse("TLSv1.2");
        if (oldest.equals("TLSv1.3")
                || Stream.of(options, defaults).anyMatch(each -> each.has("no-tlsv12") || each.has("force-tlsv13"))) {
            tls.put("min-version", "1.3");
        } else if (!oldest.equals("TLSv1.2")) {
            globals.translation.notCarried(line, "Ballast offers nothing older than TLS 1.2");
        }
        options.read("crt", file -> globals.putCertificate(tls, "", file));
        return tls.asClientTls();
    }
}
