package io.ballast.dataplane.relay;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.buffer.ChunkPool;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.handover.ConnectionState;
import io.ballast.dataplane.handover.Parcel;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.policy.Deadlines;
import io.ballast.dataplane.policy.ProxyVersion;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.Gate;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.socket.ListeningSocket;
import io.ballast.dataplane.socket.Socket;
import io.ballast.dataplane.stats.ConnectionRecord;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.RecordQueue;
import io.ballast.dataplane.stats.SampleRing;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** Drives the state machine through a fake transport and clock. Choose another run with {@code -Dseed=N}. */
class RelaySimulationTest {
    private static final int CONNECTIONS = 120_000;
    private static final int PROCESS_CAP = 300;
    private static final int SERVICE_CAP = 40;
    private static final int LARGE_CHUNKS = 24;
    private static final Deadlines DEADLINES = Fixtures.deadlines(500, 4000, 2000);
    private static final long PAUSE_INTERVAL_NS = 15_000 * World.MS;
    private static final String HEADER = "PROXY TCP4 192.0.2.7 192.0.2.1 4000 443\r\n";

    private final World world = new World(Long.getLong("seed", 1));
    private final ChunkPool chunks = new ChunkPool(LARGE_CHUNKS);
    private final Capacity capacity = new Capacity(new Gate(), () -> PROCESS_CAP);
    private final SampleRing samples = new SampleRing();
    private final RecordQueue records = new RecordQueue(1024);
    private final Relay relay = new Relay(0, world, this::dial, chunks, samples, capacity, new LoopDetector());
    private final Map<Socket.Owner, Session> sessions = new IdentityHashMap<>();
    private final Queue<Session> ended = new ArrayDeque<>();
    private final List<Session> open = new ArrayList<>();
    private final List<Backend> backends = new ArrayList<>();
    private final Set<EndReason> reasons = EnumSet.noneOf(EndReason.class);
    private int accepted;
    private int verified;
    private int handedOver;
    private boolean suspending;
    private final Queue<FakeSocket> exported = new ArrayDeque<>();
    private int splicers;
    private int hiddenResets;

    @Test
    void noByteIsLostAndNothingLeaks() throws IOException {
        Admission proxied = new Admission(
                Admission.UNLIMITED, Admission.UNLIMITED, List.of(), List.of(), Fixtures.ranges("127.0.0.0/8"));
        Admission strict = new Admission(SERVICE_CAP, 3, List.of(), Fixtures.ranges("127.0.0.1"), List.of());
        List<Service> services = List.of(
                serve("plain", Admission.EVERYONE, ProxyVersion.NONE, Admission.UNLIMITED),
                serve("proxied", proxied, ProxyVersion.V1, Admission.UNLIMITED),
                serve("strict", strict, ProxyVersion.NONE, 6));
        tick();
        world.after(PAUSE_INTERVAL_NS, this::pause);
        startHandover(services);
        while (verified < CONNECTIONS) {
            world.step();
            assertThat(world.nanoTime() < TimeUnit.HOURS.toNanos(1))
                    .as("a connection hangs")
                    .isTrue();
            assertThat(capacity.gate().open() <= PROCESS_CAP
                            && services.get(2).gate().open() <= SERVICE_CAP)
                    .isTrue();
            assertThat(chunks.lentBytes()
                            <= LARGE_CHUNKS * ChunkPool.LARGE_BYTES + 4L * PROCESS_CAP * ChunkPool.SMALL_BYTES)
                    .isTrue();
            verifyEnded();
        }
        for (long endNs = world.nanoTime() + 100 * World.MS; world.nanoTime() < endNs; ) {
            world.step();
        }

        assertThat(splicers).as("connections that spliced").isGreaterThan(200);
        assertThat(hiddenResets).as("resets whose report a short write took").isGreaterThan(200);
        assertThat(world.pausedNs()).isGreaterThan(60_000 * World.MS);
        assertThat(open).isEmpty();
        assertThat(records.poll()).isNull();
        assertThat(chunks.lentBytes()).isZero();
        assertThat(capacity.gate().open()).isZero();
        assertThat(backends).allMatch(backend -> backend.load().active() == 0);
        assertThat(services)
                .allMatch(service ->
                        service.gate().open() == 0 && service.counters().active() == 0);
        assertThat(services.stream()
                        .mapToLong(service -> service.counters().accepted())
                        .sum())
                .isEqualTo(CONNECTIONS + handedOver);
        assertThat(handedOver).isGreaterThan(2000);
        for (int client = 0; client < 16; client++) {
            assertThat(services.get(2).clientCounts().acquire(0, 0xFFFF_7F00_0000L + client, 1))
                    .isNotNegative();
        }
        assertThat(reasons).containsAll(EnumSet.range(EndReason.COMPLETED, EndReason.LOCAL_ERROR));
    }

    /** Records come in the order in which the clients were closed. */
    private void verifyEnded() {
        for (ConnectionRecord record = records.poll(); record != null; record = records.poll()) {
            Session session = ended.remove();
            open.remove(session);
            session.verify(record, DEADLINES, world.pausedNs() - session.pausedBeforeNs);
            reasons.add(record.reason());
            splicers += session.client.spliced > 0 ? 1 : 0;
            hiddenResets += session.client.resetHidden ? 1 : 0;
            verified++;
        }
    }

    /** Hands a few connections to this same relay, or resumes them as after a failed takeover. */
    private void startHandover(List<Service> services) {
        suspending = true;
        relay.mover().suspend(3, world.oneIn(2));
        suspending = false;
        world.soon(() -> finishHandover(services));
    }

    private void finishHandover(List<Service> services) {
        List<Parcel> parcels = relay.mover().freeze();
        if (parcels == null) {
            world.soon(() -> finishHandover(services));
            return;
        }
        if (world.oneIn(3)) {
            relay.mover().resume();
        } else {
            relay.mover().release();
            parcels.forEach(parcel -> adopt(parcel.state(), services));
        }
        exported.clear();
        if (accepted < CONNECTIONS) {
            world.after(100 * World.MS, () -> startHandover(services));
        }
    }

    private void adopt(ConnectionState state, List<Service> services) {
        int service = services.stream().map(Service::name).toList().indexOf(state.service());
        FakeSocket client = exported.remove();
        FakeSocket backend = state.relaying() == null ? null : exported.remove();
        open.stream()
                .filter(session -> session.client == client)
                .forEach(session -> session.redialled |= backend == null);
        relay.adopt(
                state,
                services.get(service),
                client,
                backend == null ? null : backends.get(4 * service + backend.address.port() - 1),
                backend);
        handedOver++;
    }

    /** Longer than every timeout, or only than some. */
    private void pause() {
        world.pause(world.random.nextLong(600, 7000) * World.MS);
        world.after(PAUSE_INTERVAL_NS, this::pause);
    }

    private void tick() {
        if (relay.nanosToTick() <= 0) {
            relay.tick();
        }
        samples.drain((kind, subject, nanos) -> assertThat(nanos >= 0).isTrue());
        world.after(Relay.TICK_NS, this::tick);
    }

    private Service serve(String name, Admission admission, ProxyVersion header, int backendCap) throws IOException {
        Service service = new Service(name, 1, PROCESS_CAP);
        List<Backend> own = Fixtures.backends(service, 1, 4);
        backends.addAll(own);
        Pool pool = Fixtures.pool(
                own.stream()
                        .map(backend -> new Target(backend, 1, true, backendCap))
                        .toList(),
                null);
        service.publish(new Snapshot(Fixtures.policy(DEADLINES, admission, header), pool, Pool.EMPTY));
        relay.logTo(records);
        new Acceptor(relay, service, world::soon).start(onClient -> new ListeningSocket() {
            @Override
            public Socket accept(Flow flow) throws IOException {
                if (accepted == CONNECTIONS || world.oneIn(2)) {
                    world.after(5 * World.MS, onClient);
                    return null;
                }
                if (world.oneIn(2000)) {
                    throw new IOException("Too many open files");
                }
                return newClient(flow, header != ProxyVersion.NONE);
            }

            @Override
            public void detach() {}
        });
        return service;
    }

    private Socket newClient(Flow flow, boolean proxied) {
        accepted++;
        flow.source().setIpv4(0x7F00_0000 + world.random.nextInt(16), world.random.nextInt(65_536));
        flow.destination().setIpv4(0x7F00_0001, 80);
        Session[] session = {null};
        FakeSocket client = new FakeSocket(
                world,
                chunks,
                FakeSocket.Dial.ACCEPTED,
                new Peer(world),
                (socket, owner) -> sessions.put(owner, session[0]));
        session[0] = new Session(client, world.pausedNs());
        client.onExport = exported::add;
        client.onClose = () -> ended.add(session[0]);
        open.add(session[0]);
        if (proxied) {
            giveHeader(session[0]);
        }
        return client;
    }

    private void giveHeader(Session session) {
        Peer peer = session.client.peer;
        session.preamble = HEADER.getBytes(StandardCharsets.US_ASCII);
        switch (world.random.nextInt(40)) {
            case 0 -> spoil(session, "GET / HTTP/1.1\r\n", EndReason.HEADER_MISSING);
            case 1 -> spoil(session, "PROXY TCP4 nonsense\r\n", EndReason.HEADER_MALFORMED);
            case 2 -> spoil(session, "PROXY " + "x".repeat(200), EndReason.HEADER_OVERSIZED);
            case 3 -> {
                boolean waits = peer.ending == Peer.Ending.NEVER || peer.ending == Peer.Ending.FIN_AFTER_READING;
                spoil(session, "PROXY TC", waits ? EndReason.HEADER_TIMEOUT : EndReason.HEADER_MALFORMED);
            }
            default -> peer.sendFirst(session.preamble);
        }
    }

    private static void spoil(Session session, String bytes, EndReason reason) {
        session.client.peer.output = ByteBuffer.wrap(bytes.getBytes(StandardCharsets.US_ASCII));
        session.headerFault = reason;
    }

    private Socket dial(Endpoint backend) throws IOException {
        if (world.oneIn(100)) {
            throw new IOException("Cannot assign requested address");
        }
        FakeSocket.Dial outcome = FakeSocket.Dial.values()[world.oneIn(5) ? world.random.nextInt(3) : 0];
        FakeSocket dialled = new FakeSocket(
                world,
                chunks,
                outcome,
                new Peer(world),
                (socket, owner) -> sessions.get(owner).onDialled(socket));
        dialled.address = backend;
        dialled.onExport = exported::add;
        dialled.onClose = () -> {
            if (suspending) {
                open.stream()
                        .filter(session -> session.dialled.contains(dialled))
                        .forEach(session -> session.redialled = true);
            }
        };
        return dialled;
    }
}
