package io.ballast.dataplane.stats;

import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLong;
import org.agrona.concurrent.AtomicBuffer;
import org.agrona.concurrent.MessageHandler;
import org.agrona.concurrent.UnsafeBuffer;
import org.agrona.concurrent.ringbuffer.OneToOneRingBuffer;
import org.agrona.concurrent.ringbuffer.RingBufferDescriptor;
import org.jspecify.annotations.Nullable;

/**
 * Carries samples from one worker to one reader. A full ring drops the sample and counts it.
 *
 * <pre>
 * type: kind + 1 | 0: nanos (8) | 8: subject id (4) | 12: client (4)
 * </pre>
 */
@SuppressWarnings("EnumOrdinal") // the indexes never leave this process
public final class SampleRing {
    /** 21,845 samples, which is 50 ms at over 400,000 samples a second. */
    private static final int CAPACITY_BYTES = 512 * 1024;

    private static final int SUBJECT_OFFSET = Long.BYTES;
    private static final int CLIENT_OFFSET = SUBJECT_OFFSET + Integer.BYTES;
    private static final int LENGTH = CLIENT_OFFSET + Integer.BYTES;
    private static final SampleKind[] KINDS = SampleKind.values();

    private final AtomicLong dropped = new AtomicLong();

    /** Made for the first sample, so that an idle worker stays small. */
    private volatile @Nullable OneToOneRingBuffer samples;

    /** Worker only. */
    public void record(SampleKind kind, int subjectId, int client, long nanos) {
        OneToOneRingBuffer ring = samples;
        if (ring == null) {
            ring = new OneToOneRingBuffer(
                    new UnsafeBuffer(ByteBuffer.allocateDirect(CAPACITY_BYTES + RingBufferDescriptor.TRAILER_LENGTH)));
            samples = ring;
        }
        int index = ring.tryClaim(kind.ordinal() + 1, LENGTH);
        if (index < 0) {
            dropped.incrementAndGet();
            return;
        }
        AtomicBuffer buffer = ring.buffer();
        buffer.putLong(index, nanos);
        buffer.putInt(index + SUBJECT_OFFSET, subjectId);
        buffer.putInt(index + CLIENT_OFFSET, client);
        ring.commit(index);
    }

    /** Reader only. Returns the number of samples. */
    public int drain(SampleHandler handler) {
        OneToOneRingBuffer ring = samples;
        if (ring == null) {
            return 0;
        }
        MessageHandler decoder = (type, buffer, index, length) -> handler.onSample(
                KINDS[type - 1],
                buffer.getInt(index + SUBJECT_OFFSET),
                buffer.getInt(index + CLIENT_OFFSET),
                buffer.getLong(index));
        // One read stops where the ring wraps.
        return ring.read(decoder) + ring.read(decoder);
    }

    public long dropped() {
        return dropped.get();
    }
}
