package io.ballast.dataplane.stats;

import java.util.Queue;
import java.util.concurrent.atomic.AtomicLong;
import org.jctools.queues.atomic.MpscAtomicArrayQueue;
import org.jspecify.annotations.Nullable;

/** Carries records from all workers to the access log's one writer. A full queue drops the record and counts it. */
public final class RecordQueue {
    private final Queue<ConnectionRecord> records;
    private final AtomicLong dropped = new AtomicLong();

    public RecordQueue(int capacity) {
        records = new MpscAtomicArrayQueue<>(capacity);
    }

    public void offer(ConnectionRecord record) {
        if (!records.offer(record)) {
            dropped.incrementAndGet();
        }
    }

    /** Writer only. */
    public @Nullable ConnectionRecord poll() {
        return records.poll();
    }

    public long dropped() {
        return dropped.get();
    }
}
