package io.ballast.control.discovery.dns;

import io.ballast.control.config.HostPort;
import io.ballast.core.flow.IpAddress;
import io.netty.channel.EventLoop;
import io.netty.resolver.HostsFileEntriesProvider;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Finds a name in the hosts file, or else under each search domain in turn. The event loop owns it.
 *
 * <p>As in libc, the search goes on past a domain that the servers decline, as Consul does all but its own. But it never goes
 * past the one where the name was last found, or a brief failure there could send traffic to a namesake in the next.
 */
final class Lookup {
    private static final long HOSTS_TTL_SECONDS = 5;
    private static final int MAX_REMEMBERED = 65_536;

    private final EventLoop loop;
    private final List<HostPort> chosenServers;
    private final ParsedFile<HostsFileEntriesProvider> hostsFile;
    private final Supplier<ResolvConf> resolvConf;

    /** The full name under which each was last found, with the most recently used last. */
    private final Map<String, String> foundAs = new LinkedHashMap<>(16, 0.75f, true);

    private @Nullable DnsClient client;

    Lookup(EventLoop loop, List<HostPort> chosenServers, Path hostsFile, @Nullable Path resolvConf) {
        this.loop = loop;
        this.chosenServers = chosenServers;
        this.hostsFile = new ParsedFile<>(
                hostsFile, file -> HostsFileEntriesProvider.parser().parseSilently(file));
        this.resolvConf = resolvConf == null
                ? () -> ResolvConf.NO_SERVERS
                : new ParsedFile<>(resolvConf, ResolvConf::read)::current;
    }

    /** Calls the listener once, on the loop. */
    void find(String name, Consumer<DnsAnswer> listener) {
        assert loop.inEventLoop();
        HostsFileEntriesProvider hosts = hostsFile.current();
        String key = name.toLowerCase(Locale.ROOT).replaceFirst("\\.$", "");
        DnsAnswer listed = new DnsAnswer(
                listed(hosts.ipv4Entries().getOrDefault(key, List.of())),
                listed(hosts.ipv6Entries().getOrDefault(key, List.of())));
        ResolvConf system = resolvConf.get();
        List<HostPort> servers = chosenServers.isEmpty() ? system.servers() : chosenServers;
        if (listed.isEmpty() && !servers.isEmpty()) {
            new Search(name, system.candidates(name), servers, listener).askNext();
        } else {
            listener.accept(listed);
        }
    }

    private DnsClient client() {
        client = client != null ? client : new DnsClient(loop);
        return client;
    }

    private void remember(String name, String fullName) {
        foundAs.put(name, fullName);
        if (foundAs.size() > MAX_REMEMBERED) {
            foundAs.remove(foundAs.keySet().iterator().next());
        }
    }

    private static DnsAnswer.Part listed(List<InetAddress> addresses) {
        return DnsAnswer.Part.found(
                addresses.stream().map(IpAddress::of).collect(Collectors.toSet()), HOSTS_TTL_SECONDS);
    }

    private final class Search {
        private final String name;
        private final Iterator<String> candidates;
        private final List<HostPort> servers;
        private final Consumer<DnsAnswer> listener;
        private final @Nullable String lastFoundAs;

        /** The result if no address is found. Only where the name was last found can its absence outweigh an error elsewhere. */
        private DnsAnswer otherwise = new DnsAnswer(DnsAnswer.Part.EMPTY, DnsAnswer.Part.EMPTY);

        Search(String name, List<String> candidates, List<HostPort> servers, Consumer<DnsAnswer> listener) {
            this.name = name;
            this.candidates = candidates.iterator();
            this.servers = servers;
            this.listener = listener;
            String remembered = foundAs.get(name);
            this.lastFoundAs = remembered != null && candidates.contains(remembered) ? remembered : null;
        }

        void askNext() {
            if (candidates.hasNext()) {
                String candidate = candidates.next();
                client().ask(candidate, servers, answer -> onAnswer(candidate, answer));
            } else {
                listener.accept(otherwise);
            }
        }

        private void onAnswer(String candidate, DnsAnswer answer) {
            if (answer.isEmpty()) {
                askNext();
            } else if (answer.isDeclined() && !candidate.equals(lastFoundAs)) {
                otherwise = lastFoundAs == null && otherwise.isEmpty() ? answer : otherwise;
                askNext();
            } else {
                if (!answer.addresses().isEmpty()) {
                    remember(name, candidate);
                }
                listener.accept(answer);
            }
        }
    }
}
