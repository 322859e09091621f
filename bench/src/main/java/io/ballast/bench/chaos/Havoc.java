package io.ballast.bench.chaos;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.bench.rig.EchoBackend;
import io.ballast.bench.rig.Ports;
import io.ballast.control.api.EditRequest.Action;
import java.io.IOException;
import java.net.Socket;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** The backends, and the harm done to them. The first is never killed, drained or removed, so a client always has one. */
final class Havoc implements AutoCloseable {
    static final int BACKENDS = 6;

    private final Map<Long, EchoBackend> served = new ConcurrentHashMap<>();
    private final Map<Long, CompletableFuture<Socket>> claims = new ConcurrentHashMap<>();
    private final EchoBackend.EndListener ends;
    private final List<Integer> ports = new ArrayList<>();
    private final List<EchoBackend> lives = new ArrayList<>();
    private final Set<String> removed = new HashSet<>();
    private final SplittableRandom random;

    /** Odd while a kill is under way. */
    private final AtomicLong killPhase = new AtomicLong();

    private long edits;

    Havoc(long seed, EchoBackend.EndListener ends) throws IOException {
        this.ends = ends;
        this.random = new SplittableRandom(seed);
        for (int i = 0; i < BACKENDS; i++) {
            ports.add(Ports.free());
            lives.add(startLife(ports.get(i)));
        }
    }

    List<String> addresses() {
        return ports.stream().map(Ports::address).toList();
    }

    void strike(BallastProcess ballast) throws IOException {
        int victim = random.nextInt(1, BACKENDS);
        String address = Ports.address(ports.get(victim));
        if (lives.get(victim).isDead()) {
            lives.set(victim, startLife(ports.get(victim)));
        } else if (random.nextInt(4) == 0) {
            killPhase.incrementAndGet();
            lives.get(victim).close();
            killPhase.incrementAndGet();
        } else {
            List<Action> actions = List.of(Action.DRAIN, Action.ENABLE, Action.ENABLE, Action.WEIGHT, Action.REMOVE);
            Action action = removed.remove(address) ? Action.ADD : actions.get(random.nextInt(actions.size()));
            if (action == Action.REMOVE) {
                removed.add(address);
            }
            ballast.edit(action, address, action == Action.WEIGHT ? random.nextInt(5) : null);
            edits++;
        }
    }

    /** Any thread, before it connects: whichever backend gets this id hands over its socket, which no kill then touches. */
    CompletableFuture<Socket> claim(long id) {
        return claims.computeIfAbsent(id, unclaimed -> new CompletableFuture<>());
    }

    /** Any thread: a mark to give to {@link #explainsBreak}. */
    long now() {
        return killPhase.get() & ~1L;
    }

    /**
     * Any thread, once for each connection: whether a kill would explain its break. If no backend had read its id, it
     * can have been only in the backlog of one that was killed since it began.
     */
    boolean explainsBreak(long id, long began) {
        claims.remove(id);
        EchoBackend life = served.remove(id);
        return life == null ? killPhase.get() != began : life.isDead();
    }

    long kills() {
        return killPhase.get() / 2;
    }

    long edits() {
        return edits;
    }

    @Override
    public void close() {
        lives.forEach(EchoBackend::close);
    }

    private EchoBackend startLife(int port) throws IOException {
        return new EchoBackend(port, this::onId, ends);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The claim's own future carries the socket.
    private void onId(EchoBackend life, long id) {
        CompletableFuture<Socket> claim = claims.get(id);
        if (claim == null) {
            served.put(id, life);
        } else {
            life.claim(id).thenAccept(claim::complete);
        }
    }
}
