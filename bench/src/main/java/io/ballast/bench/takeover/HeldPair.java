package io.ballast.bench.takeover;

import io.ballast.bench.rig.CheckedSocket;
import java.io.IOException;

/** Both ends of a connection that is kept stalled, half-closed or both. Either end may be the client. */
final class HeldPair {
    enum State {
        /** The listener has sent its FIN, and the talker goes on. */
        HALF_CLOSED,
        /** The talker has filled every buffer on the way to a listener that does not read. */
        STALLED,
        STALLED_AND_HALF_CLOSED,
        /**
         * Stalled by one small message after another, and never relieved. A flood is spliced, and may leave nothing in
         * the balancer's own buffers; this is copied, and does.
         */
        CLOGGED
    }

    private static final int MESSAGE_BYTES = 1000;
    private static final int CLOG_BYTES = 8 * 1024;
    private static final int FLOOD_BYTES = 64 * 1024;

    /** Enough to make the balancer's socket writable again. */
    private static final int RELIEF_BYTES = 2 << 20;

    private final State state;
    private final CheckedSocket talker;
    private final CheckedSocket listener;

    HeldPair(State state, CheckedSocket talker, CheckedSocket listener, Crew crew) throws IOException {
        this.state = state;
        this.talker = talker;
        this.listener = listener;
        if (isHalfClosed()) {
            pass(listener, talker);
            listener.shutdownOutput();
            talker.receiveToEnd();
        }
        if (state == State.CLOGGED) {
            crew.repeat("a clogged sender", 0, this::clog, talker::shutdownOutput);
        } else if (state != State.HALF_CLOSED) {
            crew.repeat("a stalled sender", 0, () -> talker.send(FLOOD_BYTES), talker::shutdownOutput);
        }
    }

    /** Moves bytes in each open direction. A stall then forms again, in the buffers of the process that now serves. */
    void check() throws IOException {
        if (state == State.HALF_CLOSED) {
            pass(talker, listener);
        } else if (state != State.CLOGGED) {
            listener.receive(RELIEF_BYTES);
        }
        if (state == State.STALLED) {
            pass(listener, talker);
        }
    }

    /** Reads both directions to their FINs. The crew must be stopping. */
    void drain() throws IOException {
        if (state == State.HALF_CLOSED) {
            talker.shutdownOutput();
        }
        listener.receiveToEnd();
        if (!isHalfClosed()) {
            listener.shutdownOutput();
            talker.receiveToEnd();
        }
    }

    /** The crew must have stopped. */
    void requireWhole() throws IOException {
        requireWhole(talker, listener);
        requireWhole(listener, talker);
    }

    private void requireWhole(CheckedSocket from, CheckedSocket to) throws IOException {
        if (from.sentBytes() != to.receivedBytes()) {
            throw new IOException(state + ": " + to.receivedBytes() + " of " + from.sentBytes() + " bytes arrived");
        }
    }

    private boolean isHalfClosed() {
        return state == State.HALF_CLOSED || state == State.STALLED_AND_HALF_CLOSED;
    }

    /** The answer keeps the talker in step with the balancer, which so never finds enough to splice. */
    private void clog() throws IOException {
        talker.send(CLOG_BYTES);
        pass(listener, talker);
    }

    private static void pass(CheckedSocket from, CheckedSocket to) throws IOException {
        from.send(MESSAGE_BYTES);
        to.receive(MESSAGE_BYTES);
    }
}
