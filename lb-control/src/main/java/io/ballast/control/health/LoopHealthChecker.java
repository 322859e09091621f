package io.ballast.control.health;

import static java.util.Objects.requireNonNull;

import io.ballast.control.config.ProbeSpec;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFactory;
import io.netty.channel.EventLoop;
import io.netty.channel.IoEventLoop;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioDatagramChannel;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Schedules probes on one event loop, which owns all the state here.
 *
 * <p>First probes go out at once, ten in a millisecond, because traffic waits for them. Later ones keep to one of a hundred
 * phases within the interval, and those of a phase share a timer and a wake-up. A backend's next probe is scheduled when its last one ends, so the two never overlap.
 * Where there are more backends than sockets to probe them with, probes wait, and so do commands beyond their own limit. In each case services take
 * turns, so that none waits for all the checks of another.
 */
public final class LoopHealthChecker implements HealthChecker {
    private static final long FIRST_PROBE_GAP_NS = TimeUnit.MICROSECONDS.toNanos(100);
    private static final int PHASES = 100;

    /** Steps of the golden ratio stay evenly spread around a circle, however many are taken. */
    private static final double PHASE_STEP = 0.6180339887498949;

    private final EventLoop loop;
    private final ChannelFactory<? extends Channel> sockets;
    private final int maxSockets;
    private final IntConsumer onWatchCount;
    private final IntPredicate ownPorts;
    private final FairQueue<Schedule> unstarted = new FairQueue<>();
    private final Map<Long, List<Schedule>> byDueNs = new HashMap<>();
    private final Slots socketSlots;
    private final Slots commandSlots = new Slots(ProbeThreads.MAX_COMMANDS);
    private final long originNs;
    private long firstProbeFreeAtNs;
    private double lastPhase;
    private boolean pacing;
    private int watches;

    /** {@code onWatchCount} runs on the loop whenever the number of watched backends changes. {@code ownPorts} are those on which this process listens. */
    public LoopHealthChecker(
            EventLoop loop,
            ChannelFactory<? extends Channel> sockets,
            int maxSockets,
            IntConsumer onWatchCount,
            IntPredicate ownPorts) {
        this.ownPorts = ownPorts;
        this.maxSockets = maxSockets;
        this.socketSlots = new Slots(maxSockets);
        this.onWatchCount = onWatchCount;
        this.loop = loop;
        this.sockets = sockets;
        this.originNs = loop.ticker().nanoTime();
    }

    @Override
    public Watch watch(String service, Check check, Consumer<ProbeResult> results) {
        Schedule schedule = new Schedule(service, check, results);
        loop.execute(schedule::begin);
        return () -> loop.execute(schedule::end);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The timer ends with the queue.
    private void paceFirstProbes() {
        long nowNs = nowNs();
        // After a pause it does not catch up, which would be a burst.
        firstProbeFreeAtNs = Math.max(firstProbeFreeAtNs, nowNs - TimeUnit.MILLISECONDS.toNanos(2));
        for (; !unstarted.isEmpty() && firstProbeFreeAtNs <= nowNs; firstProbeFreeAtNs += FIRST_PROBE_GAP_NS) {
            unstarted.take().onDue();
        }
        pacing = !unstarted.isEmpty();
        if (pacing) {
            loop.schedule(this::paceFirstProbes, 1, TimeUnit.MILLISECONDS);
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A schedule that ends leaves its list, and the timer runs out.
    private void probeAt(long dueNs, Schedule schedule) {
        List<Schedule> due = byDueNs.get(dueNs);
        if (due == null) {
            due = new ArrayList<>();
            byDueNs.put(dueNs, due);
            loop.schedule(
                    () -> requireNonNull(byDueNs.remove(dueNs)).forEach(Schedule::onDue),
                    dueNs - nowNs(),
                    TimeUnit.NANOSECONDS);
        }
        due.add(schedule);
    }

    private Probe newProbe(String service, Check check, Consumer<ProbeResult> listener) {
        if (check.spec() instanceof ProbeSpec.Command) {
            return new CommandProbe(loop, service, check, listener);
        }
        if (ConnectProbe.canRun(check) && loop instanceof IoEventLoop io && !io.isIoType(NioIoHandler.class)) {
            return new ConnectProbe(io, check, ownPorts, listener);
        }
        return new SocketProbe(
                loop, check, check.port() == Check.Port.UDP ? this::newDatagramSocket : sockets, listener);
    }

    private Channel newDatagramSocket() {
        return loop instanceof IoEventLoop io && io.isIoType(NioIoHandler.class)
                ? new NioDatagramChannel()
                : new EpollDatagramChannel();
    }

    private long nowNs() {
        return loop.ticker().nanoTime() - originNs;
    }

    /** A limit on the probes of one kind that are under way, and those that wait for it. */
    private final class Slots {
        private final FairQueue<Schedule> waiting = new FairQueue<>();
        private int free;

        Slots(int count) {
            free = count;
        }

        void request(Schedule schedule) {
            if (free > 0 && waiting.isEmpty()) {
                free--;
                schedule.probe();
            } else {
                waiting.add(schedule.service, schedule);
                startWaitingProbes();
            }
        }

        void startWaitingProbes() {
            assert loop.inEventLoop();
            while (free > 0 && !waiting.isEmpty()) {
                free--;
                waiting.take().probe();
            }
        }

        void release() {
            free++;
            if (!waiting.isEmpty()) {
                loop.execute(this::startWaitingProbes); // not inline, since a probe can end at once
            }
        }
    }

    private final class Schedule {
        private final Slots slots;
        private final ProbeInterval interval;
        private final String service;
        private final Check check;
        private final Consumer<ProbeResult> results;
        private double phase;
        private @Nullable Probe probe;
        private boolean underWay;
        private long dueNs;

        Schedule(String service, Check check, Consumer<ProbeResult> results) {
            this.service = service;
            this.check = check;
            this.results = results;
            this.slots = check.spec() instanceof ProbeSpec.Command ? commandSlots : socketSlots;
            this.interval = new ProbeInterval(check);
        }

        void begin() {
            onWatchCount.accept(++watches);
            lastPhase = (lastPhase + PHASE_STEP) % 1;
            phase = lastPhase;
            unstarted.add(service, this);
            if (!pacing) {
                firstProbeFreeAtNs = Math.max(nowNs(), firstProbeFreeAtNs);
                paceFirstProbes();
            }
        }

        void end() {
            List<Schedule> due = byDueNs.get(dueNs);
            if (due != null) {
                due.remove(this);
            }
            unstarted.remove(service, this);
            slots.waiting.remove(service, this);
            abandonProbe();
            finishProbe();
            onWatchCount.accept(--watches);
        }

        private void finishProbe() {
            if (underWay) {
                underWay = false;
                slots.release();
            }
        }

        private void abandonProbe() {
            if (probe != null) {
                probe.abandon();
            }
        }

        private void onDue() {
            abandonProbe();
            slots.request(this);
        }

        private void probe() {
            underWay = true;
            if (!(probe instanceof ConnectProbe)) {
                probe = newProbe(service, check, this::onResult);
            }
            probe.start();
        }

        private void onResult(ProbeResult result) {
            if (watches > maxSockets) {
                abandonProbe(); // there is no descriptor to spare while the backend finishes its reply
            }
            finishProbe();
            long intervalNs = interval.after(result).toNanos();
            long phaseNs = ((long) (phase * PHASES)) * (intervalNs / PHASES);
            boolean repeat = result.outcome() == ProbeResult.Outcome.INTERRUPTED;
            long nowNs = nowNs();
            dueNs = nowNs + (repeat ? 0 : intervalNs - Math.floorMod(nowNs - phaseNs, intervalNs));
            probeAt(dueNs, this);
            results.accept(result);
        }
    }
}
