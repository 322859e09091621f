package io.ballast.control.health;

import java.util.function.Consumer;

/** Probes backends until told to stop. Calls may come from any thread, and never block. */
public interface HealthChecker {
    /** Probes soon, and then once per interval. Results arrive on the checker's thread, perhaps one after a cancel. */
    Watch watch(String service, Check check, Consumer<ProbeResult> results);

    /** The probing of one backend. */
    interface Watch {
        void cancel();
    }
}
