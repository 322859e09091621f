package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndReason;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * A client's standing with its service: the filters and its own limits before a backend is dialled, and then its age.
 */
final class ClientAdmission {
    private final Relay relay;
    private final Connection connection;
    private final ClientQuota quota;
    private boolean admitted;

    /** Made for the first connection that has a {@code max-age}. */
    private TimerWheel.@Nullable Timer ageTimer;

    ClientAdmission(Relay relay, Connection connection) {
        this.relay = relay;
        this.connection = connection;
        this.quota = new ClientQuota(relay.processLimit().clients());
    }

    /** Returns why the client is refused, or null. */
    @Nullable
    EndReason admit(Service service, Admission admission, Address client, long nowNs) {
        // The lists may have changed since the accept, and the search for connections to cut has passed this one over.
        EndReason refusal = quota.admit(service, admission, client, nowNs);
        if (refusal == null) {
            onAdmitted();
        }
        return refusal;
    }

    /** Counts a client that another process admitted. */
    void readmit(Service service, Admission admission, Address client) {
        quota.readmit(service, admission, client);
        onAdmitted();
    }

    /** Whether its service has taken the client, whose address is then final. */
    boolean isAdmitted() {
        return admitted;
    }

    /**
     * When a connection or a UDP flow must end for its age, spread by up to a tenth of {@code maxAge}. Those that are
     * too old already, as after a takeover, are spread from now.
     */
    static long tooOldNs(Duration maxAge, long openedNs, long nowNs) {
        long ageNs = maxAge.toNanos();
        return Math.max(openedNs + ageNs, nowNs) + ThreadLocalRandom.current().nextLong(ageNs / 10 + 1);
    }

    private void onAdmitted() {
        admitted = true;
        Optional<Duration> maxAge = connection.policy().timeouts().maxAge();
        if (maxAge.isPresent()) {
            ageTimer = ageTimer == null ? new TimerWheel.Timer(this::onTooOld) : ageTimer;
            relay.timers().set(ageTimer, tooOldNs(maxAge.get(), connection.acceptedNs(), relay.nowNs()));
        }
    }

    /** A connection that is frozen for a handover cannot be reset, so the timer runs until it has gone. */
    private void onTooOld() {
        relay.timers().set(requireNonNull(ageTimer), relay.nowNs());
        connection.abort(EndReason.MAX_AGE);
    }

    void release() {
        admitted = false;
        if (ageTimer != null) {
            ageTimer.cancel();
        }
        quota.release();
    }
}
