package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.config.tls.CertificateDirectory;
import io.ballast.control.tools.importer.model.Ciphers;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.InputFiles;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.Listeners;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.PortRanges;
import io.ballast.control.tools.importer.model.Values;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;

/** Reads {@code bind} lines. */
final class Binds {

    /** A cap on the addresses of one line, above the limit of a whole import. */
    private static final int MAX_ADDRESSES = 1_000_000;

    private static final Options.Syntax SYNTAX = new Options.Syntax(
            Keywords.of("ssl, accept-proxy, v4v6, v6only, tfo, defer-accept, no-sslv3, no-tlsv10, no-tlsv11, no-tlsv12,"
                    + " no-tls-tickets, prefer-client-ciphers, force-tlsv13"),
            Keywords.of("crt, ca-file, crl-file, verify, alpn, npn, ssl-min-ver, name, id, backlog, process, thread,"
                    + " ciphers, ciphersuites, nice, shards"));

    private Binds() {}

    static void read(Directive line, List<String> words, Listeners listeners, Globals globals) {
        if (words.isEmpty()) {
            throw new NotCarried("it has no address");
        }
        Options none = new Options(SYNTAX, globals.translation);
        Options options = (words.contains("ssl") ? globals.withTlsDefaults("bind", none) : none)
                .with(line, words.subList(1, words.size()));
        Keys settings = options.has("ssl") ? tls(options, globals) : new Keys();
        if (options.has("accept-proxy")) {
            settings.put("proxy-protocol.accept-from", Values.EVERY_NETWORK);
        }

        if (Collections.frequency(words, "crt") > 1) {
            globals.translation.notCarried(
                    line, "only the last `crt` was taken; put them all in one directory, and name that");
        }
        for (String address : expand(words.get(0))) {
            globals.translation.count(1);
            listeners.add(address, settings);
            if (options.has("v6only")) {
                listeners.refuseIpv4(address, line);
            }
        }
    }

    /** The addresses that a proxy listens on, as far as they can be read. */
    static List<String> addresses(Proxy proxy) {
        Stream<String> inHeading =
                proxy.section().argumentsFrom(1).stream().limit(1).filter(word -> word.contains(":"));
        Stream<String> inLines = proxy.directives().stream()
                .filter(each -> each.is("bind"))
                .flatMap(each -> each.arguments().stream().limit(1));
        return Stream.concat(inHeading, inLines)
                .flatMap(list -> Arrays.stream(list.split(",", -1)))
                .flatMap(written -> {
                    try {
                        return expand(written).stream();
                    } catch (NotCarried notTcp) {
                        return Stream.empty();
                    }
                })
                .limit(MAX_ADDRESSES)
                .toList();
    }

    private static List<String> expand(String list) {
        return Arrays.stream(list.split(",", -1))
                .flatMap(each -> expand(HaproxyValues.address(each)).stream())
                .limit(MAX_ADDRESSES)
                .toList();
    }

    private static Keys tls(Options options, Globals globals) {
        if (!options.has("crt")) {
            throw new NotCarried("it ends TLS, but has no `crt`");
        }
        Keys keys = new Keys();
        String crt = options.value("crt").orElseThrow();
        if (globals.files.isDirectory(globals.certificate(crt))) {
            keys.put("tls.cert-dir", globals.certificate(crt));
            options.read("crt", name -> requireSameCertificates(globals.certificate(name), globals.files));
        } else {
            globals.putCertificate(keys, "tls.", crt);
        }
        options.read("verify", mode -> {
            if (mode.equals("required")) {
                keys.put(
                        "tls.client-ca-file",
                        globals.authority(options.value("ca-file").orElse("")));
                options.read("crl-file", file -> keys.put("tls.crl-file", globals.authority(file)));
            } else if (!mode.equals("none")) {
                throw new NotCarried("a client's certificate is either required or not asked for");
            }
        });
        options.refuse("npn", new NotCarried("Ballast agrees on a protocol only by ALPN"));
        options.refuse("no-tls-tickets", NotCarried.tickets());
        options.read("ciphers", list -> {
            Ciphers.requireAesGcm(list);
            options.differs("ciphers", Ciphers.DIFFERENCE);
        });
        options.read("ciphersuites", Ciphers::requireEverySuite);
        options.read("alpn", list -> keys.put("tls.alpn", List.of(list.split(",", -1))));
        if (options.has("no-tlsv12")
                || options.has("force-tlsv13")
                || options.value("ssl-min-ver").orElse("").equals("TLSv1.3")) {
            keys.put("tls.min-version", "1.3");
        }
        options.read("ssl-min-ver", version -> {
            if (!version.equals("TLSv1.2") && !version.equals("TLSv1.3")) {
                throw new NotCarried("Ballast offers nothing older than TLS 1.2");
            }
        });
        return keys;
    }

    /**
     * HAProxy takes any file of a directory for a certificate, and enters no folder. Both take the first by default.
     */
    private static void requireSameCertificates(String directory, InputFiles files) {
        List<String> loaded = files.matching(directory + "/*").stream()
                .filter(Files::isRegularFile)
                .map(file -> String.valueOf(file.getFileName()))
                .filter(name -> !name.matches(".*\\.(?:key|issuer|ocsp|sctl)"))
                .toList();
        try {
            if (!loaded.equals(
                    List.copyOf(CertificateDirectory.list(files.path(directory)).keySet()))) {
                throw new NotCarried(
                        "Ballast would find other certificates there; name each NAME.pem, and move any folder out");
            }
        } catch (IOException e) {
            throw new NotCarried(String.valueOf(e.getMessage()));
        }
    }

    /** A star, or no host, is every IPv4 address. */
    private static List<String> expand(HaproxyValues.Address written) {
        HaproxyValues.Address address =
                written.host().isEmpty() || written.host().equals("*")
                        ? new HaproxyValues.Address("0.0.0.0", written.port())
                        : written;
        return address.port().isEmpty() ? List.of(address.host()) : PortRanges.expand(address.withPort(address.port()));
    }
}
