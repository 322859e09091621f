package io.ballast.dataplane.proxy;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.forward.ForwardingMode;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.route.Snapshot;
import org.jspecify.annotations.Nullable;

/** {@code forwarding: proxy}, which can reach any backend. */
public record ProxyMode() implements ForwardingMode {
    @Override
    public boolean isInKernel() {
        return false;
    }

    @Override
    public Lookup lookUp(VirtualService service, Snapshot snapshot, Endpoint source, @Nullable Endpoint destination) {
        Flow flow = new Flow();
        flow.source().set(source);
        if (destination != null) {
            flow.destination().set(destination);
        }
        return new Lookup(snapshot, flow.hash(snapshot.policy().key()));
    }

    @Override
    public String toString() {
        return "proxy";
    }
}
