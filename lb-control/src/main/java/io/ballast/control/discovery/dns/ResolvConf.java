package io.ballast.control.discovery.dns;

import io.ballast.control.config.DnsConfig;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.IpAddress;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;

/** What resolv.conf says. Netty reads it only once, and asks public servers if it names none. */
record ResolvConf(List<HostPort> servers, List<String> searchDomains, int ndots) {
    static final ResolvConf NO_SERVERS = new ResolvConf(List.of(), List.of(), 1);

    /** A file that cannot be read says nothing, as it does to the C library. */
    static ResolvConf read(File file) {
        try {
            return parse(Files.readString(file.toPath(), StandardCharsets.ISO_8859_1));
        } catch (IOException e) {
            return parse("");
        }
    }

    static ResolvConf parse(String text) {
        List<HostPort> servers = new ArrayList<>();
        List<String> domains = List.of();
        int ndots = 1;
        for (String line : text.lines().toList()) {
            List<String> words = List.of(line.replaceFirst("[#;].*", "").strip().split("\\s+", -1));
            List<String> values = words.subList(1, words.size());
            switch (words.get(0)) {
                case "nameserver" ->
                    values.stream()
                            .filter(value -> IpAddress.parse(value) != null)
                            .forEach(value -> servers.add(new HostPort(value, DnsConfig.PORT)));
                case "search", "domain" ->
                    domains = values.stream()
                            .filter(domain -> !domain.equals("."))
                            .toList();
                case "options" -> {
                    for (String option : values) {
                        if (option.matches("ndots:\\d{1,2}")) {
                            ndots = Integer.parseInt(option.substring("ndots:".length()));
                        }
                    }
                }
                default -> {}
            }
        }
        return new ResolvConf(
                servers.isEmpty() ? List.of(new HostPort("127.0.0.1", DnsConfig.PORT)) : servers, domains, ndots);
    }

    /** The full names that a name may stand for, in the order in which they are tried. */
    List<String> candidates(String name) {
        if (name.endsWith(".")) {
            return List.of(name);
        }
        List<String> names = new ArrayList<>();
        for (String domain : searchDomains) {
            names.add(name + "." + domain);
        }
        names.add(name.chars().filter(c -> c == '.').count() >= ndots ? 0 : names.size(), name);
        return names;
    }
}
