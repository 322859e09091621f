package io.ballast.control.discovery.dns;

import io.ballast.control.config.HostPort;
import io.ballast.core.flow.IpAddress;
import io.netty.channel.EventLoop;
import io.netty.resolver.HostsFileEntriesProvider;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Finds a name in the hosts file, or else under each search domain in turn. An error ends the search, because otherwise a brief
 * server failure could send traffic to a host of the same name in another domain. The event loop owns it.
 */
final class Lookup {
    private static final long HOSTS_TTL_SECONDS = 5;

    private final EventLoop loop;
    private final List<HostPort> chosenServers;
    private final ParsedFile<HostsFileEntriesProvider> hostsFile;
    private final Supplier<ResolvConf> resolvConf;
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
            search(system.candidates(name), servers, listener);
        } else {
            listener.accept(listed);
        }
    }

    private void search(List<String> names, List<HostPort> servers, Consumer<DnsAnswer> listener) {
        if (client == null) {
            client = new DnsClient(loop);
        }
        client.ask(names.get(0), servers, answer -> {
            if (answer.isEmpty() && names.size() > 1) {
                search(names.subList(1, names.size()), servers, listener);
            } else {
                listener.accept(answer);
            }
        });
    }

    private static DnsAnswer.Part listed(List<InetAddress> addresses) {
        return new DnsAnswer.Part(
                addresses.stream().map(IpAddress::of).collect(Collectors.toSet()), HOSTS_TTL_SECONDS, null);
    }
}
