package io.ballast.bench.chaos;

import io.ballast.bench.rig.EchoBackend;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongConsumer;

/** Checks each FIN that a backend gets against what its client has finished. Any thread may call it. */
final class FinishedStreams implements EchoBackend.EndListener {
    private final Map<Long, Long> lengths = new ConcurrentHashMap<>();
    private final LongConsumer onFalseEnd;

    /** Tells {@code onFalseEnd} the id of a connection whose FIN came without its client's, or ahead of some bytes. */
    FinishedStreams(LongConsumer onFalseEnd) {
        this.onFalseEnd = onFalseEnd;
    }

    /** A client calls this before it sends its FIN. */
    void announce(long id, long bytesAfterId) {
        lengths.put(id, bytesAfterId);
    }

    @Override
    public void onEnd(long id, long bytesAfterId) {
        if (!lengths.remove(id, bytesAfterId)) {
            onFalseEnd.accept(id);
        }
    }
}
