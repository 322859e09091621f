package io.ballast.dataplane.route;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.load.Load;
import io.ballast.dataplane.stats.BackendCounters;

/** A backend of one service. It outlives tables, so its counts survive every edit. Any thread may read it. */
public final class Backend {
    private final int id;
    private final Endpoint endpoint;
    private final Load load;
    private final BackendCounters counters;

    Backend(int id, Endpoint endpoint, Load load, BackendCounters counters) {
        this.id = id;
        this.endpoint = endpoint;
        this.load = load;
        this.counters = counters;
    }

    /** Names the backend in latency samples. No other backend or service of this process has it. */
    public int id() {
        return id;
    }

    public Endpoint endpoint() {
        return endpoint;
    }

    /** Connections that are open or being dialled. */
    public Load load() {
        return load;
    }

    public BackendCounters counters() {
        return counters;
    }
}
