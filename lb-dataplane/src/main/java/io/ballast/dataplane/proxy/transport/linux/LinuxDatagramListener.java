package io.ballast.dataplane.proxy.transport.linux;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.proxy.transport.DatagramListener;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One socket of a UDP group. The kernel gives it every datagram of the flows that hash to it. */
final class LinuxDatagramListener implements DatagramListener {
    final int fd;
    final boolean wildcard;

    private final LinuxDatagrams datagrams;
    private final DatagramBatch requests;
    private final Endpoint endpoint;
    private @Nullable ReadWatch watch;

    LinuxDatagramListener(LinuxDatagrams datagrams, LinuxListenerGroup group, int share) {
        this.datagrams = datagrams;
        this.requests = datagrams.requests;
        this.fd = group.descriptors().get(share);
        this.wildcard = group.isWildcard();
        this.endpoint = group.endpoint();
    }

    @Override
    public void start(Runnable onReadable) throws IOException {
        watch = datagrams.watch(fd, onReadable);
    }

    @Override
    public void stop() {
        if (watch != null) {
            watch.close();
            watch = null;
        }
        datagrams.sendReplies();
    }

    @Override
    public int receive() {
        return Math.max(0, requests.receive(fd, 0, requests.slots(), 0));
    }

    @Override
    public int length(int request) {
        return requests.length(request);
    }

    @Override
    public int addresses(int request, Flow flow) {
        if (wildcard) {
            requests.destination(request, endpoint.port(), flow.destination());
        } else {
            flow.destination().set(endpoint);
        }
        return requests.source(request, flow.source());
    }

    @Override
    public boolean isSameFlow(int request, int other) {
        return requests.hasSameAddresses(request, other);
    }
}
