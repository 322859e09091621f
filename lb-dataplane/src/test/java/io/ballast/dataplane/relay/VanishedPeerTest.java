package io.ballast.dataplane.relay;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.dataplane.buffer.ChunkPool;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.policy.ProxyVersion;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.Gate;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.SampleRing;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Bytes in flight hold TCP keepalive off, so the relay itself must notice that their peer is gone. */
class VanishedPeerTest {
    private static final long IDLE_SECONDS = 3600;

    private final World world = new World(1);
    private final ChunkPool chunks = new ChunkPool(8);
    private final Service service = new Service("app", 1, 1);

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void theSurvivorGetsWhatWasSentAndThenAResetAfterTwoMinutes(boolean clientVanishes) {
        FakeSocket gone = socket(Peer.Reading.PROMPT);
        FakeSocket survivor = socket(Peer.Reading.PROMPT);
        gone.peer.vanish();

        relayUntilClosed(clientVanishes ? gone : survivor, clientVanishes ? survivor : gone);

        assertThat(TimeUnit.NANOSECONDS.toSeconds(survivor.closedNs)).isBetween(120L, 125L);
        assertThat(survivor.sent - survivor.lostByReset).isEqualTo(gone.peer.written);
        assertThat(survivor.wasReset && !survivor.peer.relayEnded).isTrue();
        assertThat(service.counters().closed(clientVanishes ? EndReason.CLIENT_RESET : EndReason.BACKEND_RESET))
                .isOne();
    }

    @Test
    void aPeerThatOnlyStopsReadingIsLeftToTheIdleTimeout() {
        FakeSocket client = socket(Peer.Reading.NEVER);

        relayUntilClosed(client, socket(Peer.Reading.PROMPT));

        assertThat(TimeUnit.NANOSECONDS.toSeconds(client.closedNs)).isBetween(IDLE_SECONDS, IDLE_SECONDS + 2);
        assertThat(service.counters().closed(EndReason.IDLE_TIMEOUT)).isOne();
    }

    private FakeSocket socket(Peer.Reading reading) {
        return new FakeSocket(
                world, chunks, FakeSocket.Dial.ACCEPTED, new Peer(world, 5000, reading), (socket, owner) -> {});
    }

    private void relayUntilClosed(FakeSocket client, FakeSocket backend) {
        client.expected = backend.peer.payload;
        backend.expected = client.peer.payload;
        service.publish(new Snapshot(
                Fixtures.policy(
                        Fixtures.deadlines(500, IDLE_SECONDS * 1000, IDLE_SECONDS * 1000),
                        Admission.EVERYONE,
                        ProxyVersion.NONE),
                Fixtures.pool(Fixtures.backends(service, 1, 1)),
                Pool.EMPTY));
        Capacity capacity = new Capacity(new Gate(), () -> 1);
        Relay relay = new Relay(0, world, address -> backend, chunks, new SampleRing(), capacity, new LoopDetector());
        capacity.gate().tryEnter(1);
        service.gate().tryEnter(1);
        relay.open(service, client, new Flow());
        tick(relay);
        while (!client.closed && world.nanoTime() < TimeUnit.SECONDS.toNanos(2 * IDLE_SECONDS)) {
            world.step();
        }
    }

    private void tick(Relay relay) {
        relay.tick();
        world.after(Relay.TICK_NS, () -> tick(relay));
    }
}
