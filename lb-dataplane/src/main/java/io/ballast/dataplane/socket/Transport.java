package io.ballast.dataplane.socket;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.buffer.ChunkPool;
import io.netty.channel.ManualIoEventLoop;
import java.io.IOException;

/** One worker's socket I/O, on a Netty event loop that the worker's thread runs. */
public interface Transport extends Dialler {
    /** Makes the parts of one kind of transport. */
    interface Provider {
        /**
         * Binds an address that no other program holds.
         *
         * @throws BindException if one does
         */
        Port bind(Endpoint endpoint, int workers) throws IOException;

        /** Call on the worker's thread. */
        Transport open(ChunkPool chunks) throws IOException;
    }

    /** Other threads may give the loop tasks, and wake it. */
    ManualIoEventLoop loop();

    /** Waits for events or a wake-up, and handles one batch. */
    void poll();

    /** Attaches to a worker's share of a port that the same provider bound. */
    ListeningSocket listen(Port port, int worker, Runnable onClient) throws IOException;

    /** The memory that holds bytes on their way. */
    long bufferedBytes();

    /** Call once the loop has terminated. */
    default void close() {}
}
