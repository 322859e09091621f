package io.ballast.dataplane.proxy.transport.linux;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.sys.Errno;
import io.ballast.dataplane.sys.Libc;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One listening socket per worker, in one SO_REUSEPORT group. The first binds and listens without that option, so the
 * kernel refuses a port that anyone else holds, even another Ballast of the same user.
 */
final class LinuxListenerGroup implements ListenerGroup {
    private static final Logger LOG = LoggerFactory.getLogger(LinuxListenerGroup.class);
    private static final IpAddress ANY_IPV6 = new IpAddress(0, 0);
    private static final IpAddress ANY_IPV4 = requireNonNull(IpAddress.parse("0.0.0.0"));

    private final List<Integer> descriptors = new CopyOnWriteArrayList<>();
    private final Protocol protocol;
    private Endpoint endpoint;
    private volatile boolean abortive;

    private LinuxListenerGroup(Protocol protocol, Endpoint endpoint) {
        this.protocol = protocol;
        this.endpoint = endpoint;
    }

    static LinuxListenerGroup bind(Protocol protocol, Endpoint endpoint, int workers) throws IOException {
        LinuxListenerGroup group = new LinuxListenerGroup(protocol, endpoint);
        SocketCalls calls = new SocketCalls();
        try {
            for (int worker = 0; worker < workers; worker++) {
                group.addSocket(calls, workers > 1);
            }
            return group;
        } catch (IOException e) {
            group.close();
            throw e;
        }
    }

    static LinuxListenerGroup inherit(Protocol protocol, List<Integer> descriptors) {
        Address bound = new Address();
        new SocketCalls().localAddress(descriptors.get(0), bound);
        LinuxListenerGroup group = new LinuxListenerGroup(protocol, bound.toEndpoint());
        group.descriptors.addAll(descriptors);
        return group;
    }

    private void addSocket(SocketCalls calls, boolean shared) throws IOException {
        int fd = open(calls);
        if (fd == Errno.EAFNOSUPPORT && endpoint.address().equals(ANY_IPV6)) {
            endpoint = new Endpoint(ANY_IPV4, endpoint.port());
            fd = open(calls);
        }
        boolean first = descriptors.isEmpty();
        Errno.orThrow(fd);
        try {
            listen(calls, fd, first, shared);
        } catch (IOException e) {
            Libc.close(fd);
            throw e;
        }
        descriptors.add(fd);
    }

    private int open(SocketCalls calls) {
        return protocol == Protocol.TCP ? calls.open(endpoint) : LinuxDatagrams.open(endpoint);
    }

    private void listen(SocketCalls calls, int fd, boolean first, boolean shared) throws IOException {
        Errno.orThrow(calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_REUSEPORT, first ? 0 : 1));
        if (protocol == Protocol.TCP) {
            Errno.orThrow(calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_REUSEADDR, 1));
            Errno.orThrow(calls.setOption(fd, Libc.IPPROTO_TCP, Libc.TCP_NODELAY, 1)); // accepted sockets inherit it
        } else {
            setUpForDatagrams(calls, fd);
        }
        if (!endpoint.address().isIpv4()) {
            Errno.orThrow(calls.setOption(fd, Libc.IPPROTO_IPV6, Libc.IPV6_V6ONLY, 0));
        }
        Errno.orThrow(calls.bind(fd, endpoint));
        if (protocol == Protocol.TCP) {
            Errno.orThrow(Libc.result(Libc.listen(fd, BACKLOG)));
        }
        if (first) {
            Errno.orThrow(calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_REUSEPORT, shared ? 1 : 0));
            Address bound = new Address();
            calls.localAddress(fd, bound);
            endpoint = bound.toEndpoint();
        }
    }

    /** There is no SO_REUSEADDR, which for UDP would let any other program bind the address too. */
    private void setUpForDatagrams(SocketCalls calls, int fd) throws IOException {
        calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_RCVBUF, DATAGRAM_BUFFER_BYTES);
        calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_SNDBUF, DATAGRAM_BUFFER_BYTES);
        FragmentPolicy.forbid(calls, fd);
        if (isWildcard()) {
            Errno.orThrow(
                    endpoint.address().isIpv4()
                            ? calls.setOption(fd, Libc.IPPROTO_IP, Libc.IP_PKTINFO, 1)
                            : calls.setOption(fd, Libc.IPPROTO_IPV6, Libc.IPV6_RECVPKTINFO, 1));
        }
    }

    @Override
    public Protocol protocol() {
        return protocol;
    }

    /** A UDP group never grows, since the kernel would then give most flows' datagrams to another of its sockets. */
    @Override
    public int divideAmong(int workers) {
        if (descriptors.size() < workers && protocol == Protocol.TCP) {
            SocketCalls calls = new SocketCalls();
            descriptors.forEach(fd -> calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_REUSEPORT, 1));
            try {
                while (descriptors.size() < workers) {
                    addSocket(calls, true);
                }
            } catch (IOException e) {
                LOG.warn("only {} workers accept on {}: {}", descriptors.size(), endpoint, e.getMessage());
            }
        }
        return descriptors.size();
    }

    @Override
    public List<Integer> descriptors() {
        return List.copyOf(descriptors);
    }

    /** Workers read the flag after an accept, so it is false whenever a socket may lack the option. */
    @Override
    public void setAbortiveClose(boolean wanted) {
        if (protocol == Protocol.UDP) {
            return;
        }
        abortive &= wanted;
        TcpQueries queries = new TcpQueries();
        descriptors.forEach(fd -> queries.setAbortiveClose(fd, wanted));
        abortive = wanted;
    }

    boolean hasAbortiveClose() {
        return abortive;
    }

    boolean isWildcard() {
        return endpoint.address().equals(ANY_IPV4) || endpoint.address().equals(ANY_IPV6);
    }

    @Override
    public Endpoint endpoint() {
        return endpoint;
    }

    @Override
    public void close() {
        descriptors.forEach(Libc::close);
        descriptors.clear();
    }
}
