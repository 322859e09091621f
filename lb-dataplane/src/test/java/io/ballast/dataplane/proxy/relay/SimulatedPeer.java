package io.ballast.dataplane.proxy.relay;

import java.nio.ByteBuffer;
import java.util.Random;

/** A client or a backend, with the kernel's buffers between it and the relay. It follows a random script. */
final class SimulatedPeer {
    enum Ending {
        FIN,
        /** Sends its FIN only once it has read the other's. */
        FIN_AFTER_READING,
        RESET,
        FIN_THEN_RESET,
        NEVER
    }

    enum Reading {
        PROMPT,
        /** Takes far longer in all than any timeout, but never pauses for one. */
        SLOW,
        NEVER
    }

    private static final byte[] NOISE = new byte[1 << 20];
    private static final long SLOW_PAUSE_NS = 600 * SimulationClock.MS;

    static {
        new Random(1).nextBytes(NOISE);
    }

    final ByteBuffer payload;
    final Ending ending;
    final Reading reading;
    final int sendBuffer;

    /** What the peer writes: its header, if any, and its payload. */
    ByteBuffer output;

    int written;
    boolean sentFin;
    boolean broken;
    boolean vanished;
    long vanishedNs;
    int unacknowledged;
    boolean relayEnded;
    long lastAcknowledgedNs;

    private final SimulationClock clock;
    private Runnable onChange = () -> {};
    private boolean draining;

    /** A peer that sends so many bytes, reads promptly or never, and does not end its stream. */
    SimulatedPeer(SimulationClock clock, int length, Reading reading) {
        this.clock = clock;
        this.reading = reading;
        payload = ByteBuffer.wrap(NOISE).slice(0, length);
        output = payload;
        ending = Ending.NEVER;
        sendBuffer = 100_000;
    }

    SimulatedPeer(SimulationClock clock) {
        this.clock = clock;
        int length = clock.oneIn(8) ? 0 : clock.random.nextInt(clock.oneIn(40) ? 200_000 : 3000);
        payload = ByteBuffer.wrap(NOISE).slice(clock.random.nextInt(NOISE.length - length), length);
        output = payload;
        Ending[] endings = Ending.values();
        ending = clock.oneIn(2) ? Ending.FIN : endings[clock.random.nextInt(endings.length)];
        reading = clock.oneIn(6) ? Reading.values()[clock.random.nextInt(3)] : Reading.PROMPT;
        sendBuffer = reading == Reading.SLOW || clock.oneIn(2)
                ? clock.random.nextInt(30_000, 100_000)
                : clock.random.nextInt(50, 1000);
    }

    void sendFirst(byte[] header) {
        output = ByteBuffer.allocate(header.length + payload.limit())
                .put(header)
                .put(payload.duplicate())
                .flip();
    }

    void start(Runnable listener) {
        onChange = listener;
        afterJitter(this::write);
    }

    private void afterJitter(Runnable action) {
        clock.afterExternal(clock.random.nextLong(2 * SimulationClock.MS), action);
    }

    /** From now on the peer answers nothing. */
    void vanish() {
        vanished = true;
        vanishedNs = clock.nanoTime();
    }

    /** Lets a reset that is about to come arrive in the middle of a call. Returns whether the peer has reset. */
    boolean resetNowIfDue() {
        if (ending == Ending.RESET) {
            endIfDue();
        }
        return broken;
    }

    boolean resets() {
        return ending == Ending.RESET || ending == Ending.FIN_THEN_RESET;
    }

    void onSent(int bytes) {
        unacknowledged += bytes;
        if (!draining && reading != Reading.NEVER) {
            draining = true;
            afterJitter(this::drain);
        }
    }

    void onRelayEnded() {
        relayEnded = true;
        afterJitter(this::endIfDue);
    }

    private void write() {
        int left = output.limit() - written;
        written += clock.oneIn(2) ? left : clock.random.nextInt(Math.min(left, clock.oneIn(2) ? 20 : left) + 1);
        onChange.run();
        afterJitter(written < output.limit() ? this::write : this::endIfDue);
    }

    private void endIfDue() {
        if (written < output.limit() || sentFin || broken) {
            return;
        }
        sentFin = ending == Ending.FIN
                || ending == Ending.FIN_THEN_RESET
                || (ending == Ending.FIN_AFTER_READING && relayEnded);
        broken = ending == Ending.RESET;
        if (ending == Ending.FIN_THEN_RESET) {
            afterJitter(() -> {
                broken = true;
                onChange.run();
            });
        }
        onChange.run();
    }

    private void drain() {
        if (broken || vanished) {
            return;
        }
        unacknowledged -= 1 + clock.random.nextInt(unacknowledged);
        lastAcknowledgedNs = clock.nanoTime();
        onChange.run();
        draining = unacknowledged > 0;
        if (draining) {
            clock.afterExternal(reading == Reading.SLOW ? SLOW_PAUSE_NS : SimulationClock.MS, this::drain);
        }
    }
}
