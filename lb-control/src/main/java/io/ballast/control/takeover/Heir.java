package io.ballast.control.takeover;

import io.ballast.control.takeover.Messages.Answer;
import io.ballast.control.takeover.Messages.Batch;
import io.ballast.control.takeover.Messages.Hello;
import io.ballast.control.takeover.Messages.Offer;
import io.ballast.control.takeover.Messages.SharedPort;
import io.ballast.control.takeover.Messages.Step;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.Handover;
import io.ballast.dataplane.handover.ConnectionState;
import io.ballast.dataplane.handover.Parcel;
import io.ballast.dataplane.handover.RelayingState;
import io.ballast.dataplane.linux.UnixLink;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Function;

/** The new process's side of a takeover. One thread uses it. */
public final class Heir implements AutoCloseable {
    private final Wire wire;
    private final Offer offer;
    private final Map<SharedPort, List<Integer>> ports = new HashMap<>();
    private long taken;
    private boolean closed;

    private Heir(Wire wire, Offer offer) {
        this.wire = wire;
        this.offer = offer;
    }

    /** Asks for the running process's ports and knowledge. Empty if none offers any. */
    public static Optional<Heir> contact(Path socket) throws IOException {
        UnixLink link = UnixLink.connect(socket, Donor.START_TIMEOUT);
        if (link == null) {
            return Optional.empty();
        }
        try {
            Wire wire = new Wire(link);
            wire.send(
                    new Hello(List.of(Messages.VERSION), ProcessHandle.current().pid()));
            UnixLink.Message reply = link.receive();
            String refusal = Wire.decode(reply, Answer.class).refusal();
            if (refusal != null) {
                throw new IOException(refusal);
            }
            Heir heir = new Heir(wire, Wire.decode(reply, Offer.class));
            for (int i = 0; i < heir.offer.ports(); i++) {
                UnixLink.Message port = link.receive();
                heir.ports
                        .computeIfAbsent(Wire.decode(port, SharedPort.class), first -> new ArrayList<>())
                        .addAll(port.descriptors());
            }
            return Optional.of(heir);
        } catch (IOException e) {
            link.close();
            throw e;
        }
    }

    public Offer offer() {
        return offer;
    }

    /** The listening sockets of an address, which are then the caller's; none if the donor does not have it. */
    public List<Integer> claim(Endpoint address, boolean metrics) {
        return Objects.requireNonNullElse(ports.remove(new SharedPort(address.toString(), metrics)), List.of());
    }

    /** Returns once the donor has given its last connection, and freed the state directory. */
    public void takeConnections(
            Handover handover, Function<String, Service> services, BiFunction<String, Endpoint, Backend> backends)
            throws IOException {
        Wire.warmUp();
        wire.signal(Step.READY);
        for (boolean last = false; !last; ) {
            UnixLink.Message message = wire.link().receive();
            Batch batch = Wire.decode(message, Batch.class);
            List<Handover.Arrival> arrivals = new ArrayList<>();
            int next = 0;
            for (ConnectionState state : batch.connections()) {
                RelayingState relaying = state.relaying();
                List<Integer> descriptors = message.descriptors().subList(next, next + (relaying == null ? 1 : 2));
                Backend backend =
                        relaying == null ? null : backends.apply(state.service(), Endpoint.parse(relaying.backend()));
                arrivals.add(
                        new Handover.Arrival(new Parcel(state, descriptors), services.apply(state.service()), backend));
                next += descriptors.size();
            }
            try {
                wire.signal(Step.RECEIVED);
                wire.expect(Step.YOURS);
            } catch (IOException e) {
                UnixLink.closeAll(message.descriptors());
                throw e;
            }
            handover.adopt(arrivals);
            taken += arrivals.size();
            last = batch.last();
        }
    }

    public long taken() {
        return taken;
    }

    /** Lets the donor exit. */
    public void announce() throws IOException {
        wire.signal(Step.SERVING);
    }

    /** Closes the link, and the ports that nobody claimed. */
    @Override
    public void close() {
        if (!closed) {
            closed = true;
            ports.values().forEach(UnixLink::closeAll);
            wire.link().close();
        }
    }

    /** Whether the other process listens on a port that has not been {@linkplain #claim claimed}. */
    public boolean hasPort(int port) {
        return ports.keySet().stream().anyMatch(shared -> shared.address().endsWith(":" + port));
    }
}
