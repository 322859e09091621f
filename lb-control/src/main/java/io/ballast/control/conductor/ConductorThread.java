package io.ballast.control.conductor;

import org.agrona.concurrent.AgentRunner;
import org.agrona.concurrent.IdleStrategy;

/** Runs a conductor on a thread of its own, which is parked whenever there is nothing to do. */
public final class ConductorThread implements AutoCloseable {
    private final AgentRunner runner;
    private final Thread thread;

    public ConductorThread(Conductor conductor) {
        runner = new AgentRunner(new Sleep(conductor), conductor::onError, null, conductor);
        thread = AgentRunner.startOnThread(runner);
    }

    @Override
    public void close() {
        // The runner only sets a flag, which a parked thread would not see.
        thread.interrupt();
        runner.close();
    }

    private record Sleep(Conductor conductor) implements IdleStrategy {
        @Override
        public void idle(int work) {
            if (work == 0) {
                idle();
            }
        }

        @Override
        public void idle() {
            conductor.sleep();
        }

        @Override
        public void reset() {}
    }
}
