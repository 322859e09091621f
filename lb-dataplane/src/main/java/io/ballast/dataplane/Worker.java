package io.ballast.dataplane;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.buffer.ChunkPool;
import io.ballast.dataplane.relay.Acceptor;
import io.ballast.dataplane.relay.Capacity;
import io.ballast.dataplane.relay.Relay;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.socket.Port;
import io.ballast.dataplane.socket.Transport;
import io.ballast.dataplane.stats.SampleRing;
import io.netty.channel.ManualIoEventLoop;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A thread that runs one event loop and the relay on it. Other threads reach it only through {@link #submit}. */
final class Worker {
    private static final Logger LOG = LoggerFactory.getLogger(Worker.class);
    private static final long ORIGIN_NS = System.nanoTime();

    /** Work for the worker's thread. */
    @FunctionalInterface
    interface Task {
        void run(Worker worker) throws IOException;
    }

    private final int index;
    private final Thread thread = Thread.currentThread();
    private final SampleRing samples = new SampleRing();
    private final Transport transport;
    private final Relay relay;
    private final Map<Port, Acceptor> acceptors = new HashMap<>();
    private volatile long bufferedBytes;
    private boolean running = true;

    private Worker(int index, Transport.Provider provider, ChunkPool chunks, Capacity capacity) throws IOException {
        this.index = index;
        this.transport = provider.open(chunks);
        this.relay = new Relay(index, () -> System.nanoTime() - ORIGIN_NS, transport, chunks, samples, capacity);
    }

    /** Returns once the worker's transport is open. */
    static Worker start(int index, Transport.Provider provider, ChunkPool chunks, Capacity capacity)
            throws IOException {
        CompletableFuture<Worker> started = new CompletableFuture<>();
        Runnable life = () -> {
            try {
                started.complete(new Worker(index, provider, chunks, capacity));
            } catch (IOException | RuntimeException | LinkageError e) {
                started.completeExceptionally(e);
                return;
            }
            started.join().run();
        };
        new FastThreadLocalThread(life, "worker-" + index).start();
        try {
            return started.join();
        } catch (CompletionException e) {
            throw new IOException(requireNonNull(e.getCause()).getMessage(), e);
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored") // the loop is run until it has terminated
    private void run() {
        while (running) {
            try {
                transport.poll();
            } catch (RuntimeException e) {
                LOG.error("internal error in a worker", e);
            }
        }
        ManualIoEventLoop loop = transport.loop();
        loop.runNow();
        loop.shutdownGracefully(0, 0, TimeUnit.SECONDS);
        while (!loop.isTerminated()) {
            loop.runNow();
        }
        transport.close();
        bufferedBytes = 0;
    }

    /** Any thread. */
    CompletableFuture<Void> submit(Task task) {
        Runnable action = () -> {
            try {
                task.run(this);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        };
        return CompletableFuture.runAsync(action, this::execute);
    }

    /** Any thread. A task for a worker that has stopped is dropped. */
    void execute(Runnable task) {
        if (!transport.loop().isShuttingDown()) {
            transport.loop().execute(task);
        }
    }

    /** Any thread. */
    long bufferedBytes() {
        return bufferedBytes;
    }

    SampleRing samples() {
        return samples;
    }

    Thread thread() {
        return thread;
    }

    Relay relay() {
        return relay;
    }

    void tick() {
        relay.tick();
        bufferedBytes = transport.bufferedBytes();
    }

    void serve(Port port, Service service) throws IOException {
        stopServing(port);
        Acceptor acceptor = new Acceptor(relay, service, this::execute);
        acceptors.put(port, acceptor);
        acceptor.start(onClient -> transport.listen(port, index, onClient));
    }

    void stopServing(Port port) {
        Acceptor acceptor = acceptors.remove(port);
        if (acceptor != null) {
            acceptor.stop();
        }
    }

    void stop() {
        acceptors.values().forEach(Acceptor::stop);
        relay.shutDown();
        running = false;
    }
}
