package io.ballast.dataplane.nftables;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.Protocol;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.List;

/**
 * The flow hash as the kernel computes it: Jenkins' lookup3, over the registers that nftables loads. The seed and the
 * order of the fields decide placement, so they never change.
 */
final class KernelHash {
    /** "ball" in ASCII. With none, the kernel would draw one. */
    static final int SEED = 0x62616C6C;

    private static final int[] MIX_ROTATIONS = {4, 6, 8, 16, 19, 4};
    private static final int[] FINAL_ROTATIONS = {14, 11, 25, 16, 4, 14, 24};

    private KernelHash() {}

    /** Returns a hash that falls in the same slot of a table as the kernel's does. */
    static long of(HashKey key, Protocol protocol, Endpoint source, Endpoint destination) {
        ByteBuffer registers =
                ByteBuffer.allocate(44).put(source.address().toInetAddress().getAddress());
        if (key == HashKey.FIVE_TUPLE) {
            // Each field starts a register of four bytes.
            registers
                    .putInt(source.port() << 16)
                    .put(destination.address().toInetAddress().getAddress())
                    .putInt(destination.port() << 16)
                    .putInt(protocol.number() << 24);
        }
        return (long) lookup3(registers.flip().order(ByteOrder.LITTLE_ENDIAN).asIntBuffer(), SEED) << Integer.SIZE;
    }

    /** The same fields, for a rule to load. */
    static List<Field> fields(HashKey key, Family family) {
        return key != HashKey.FIVE_TUPLE
                ? List.of(Field.source(family))
                : List.of(
                        Field.source(family),
                        Field.SOURCE_PORT,
                        Field.destination(family),
                        Field.DESTINATION_PORT,
                        Field.PROTOCOL);
    }

    static int lookup3(IntBuffer words, int seed) {
        int[] state = new int[3];
        Arrays.fill(state, 0xDEADBEEF + words.remaining() * Integer.BYTES + seed);
        while (true) {
            for (int i = 0; i < state.length && words.hasRemaining(); i++) {
                state[i] += words.get();
            }
            if (!words.hasRemaining()) {
                return finish(state);
            }
            mix(state);
        }
    }

    private static void mix(int[] state) {
        for (int step = 0; step < MIX_ROTATIONS.length; step++) {
            int changed = step % 3;
            int before = (step + 2) % 3;
            state[changed] = (state[changed] - state[before]) ^ Integer.rotateLeft(state[before], MIX_ROTATIONS[step]);
            state[before] += state[(step + 1) % 3];
        }
    }

    private static int finish(int[] state) {
        for (int step = 0; step < FINAL_ROTATIONS.length; step++) {
            int changed = (step + 2) % 3;
            int before = state[(step + 1) % 3];
            state[changed] = (state[changed] ^ before) - Integer.rotateLeft(before, FINAL_ROTATIONS[step]);
        }
        return state[2];
    }
}
