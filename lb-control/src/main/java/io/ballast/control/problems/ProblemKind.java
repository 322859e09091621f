package io.ballast.control.problems;

import java.time.Duration;

/** The kinds of problem, with how each begins and ends. A constant's name in lower case is a value of the API and a label. */
enum ProblemKind {
    NO_BACKEND(Onset.STATE),
    ALL_DOWN(Onset.STATE),
    REFUSING(Onset.TRAFFIC),
    BACKEND_DOWN(Onset.STATE),
    BACKEND_EJECTED(Onset.STATE),
    DIALS_FAILING(Onset.TRAFFIC),
    LIMIT(Onset.TRAFFIC),
    CERTIFICATE(Onset.STATE),
    SOURCE(Onset.LOGGED),
    RELOAD(Onset.LOGGED_AT_START),
    ETCD(Onset.LOGGED),
    DISAGREEMENT(Onset.STATE),
    KERNEL(Onset.LOGGED),
    HOST(Onset.LOGGED_AT_START),
    ACCESS_LOG(Onset.TRAFFIC);

    /** So long after its last sign, a problem that shows only in traffic is over. */
    static final Duration TRAFFIC_LINGER = Duration.ofSeconds(10);

    private enum Onset {
        /** It lasts exactly as long as a state does. */
        STATE,
        /** It shows now and then, as clients come. */
        TRAFFIC,
        /** It is a state whose owner logs the cause at once. */
        LOGGED_AT_START,
        /** Its owner logs its end too. */
        LOGGED
    }

    private final Onset onset;

    ProblemKind(Onset onset) {
        this.onset = onset;
    }

    Duration linger() {
        return onset == Onset.TRAFFIC ? TRAFFIC_LINGER : Duration.ZERO;
    }

    boolean ownerLogsStart() {
        return onset == Onset.LOGGED || onset == Onset.LOGGED_AT_START;
    }

    boolean ownerLogsEnd() {
        return onset == Onset.LOGGED;
    }
}
