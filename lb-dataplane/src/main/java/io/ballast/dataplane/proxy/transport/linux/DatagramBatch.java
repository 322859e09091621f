package io.ballast.dataplane.proxy.transport.linux;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.sys.Libc;
import io.netty.channel.epoll.EpollDatagramChannel;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.agrona.UnsafeApi;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * Datagrams in native memory, which {@code recvmmsg} fills and {@code sendmmsg} sends from the same place. One of the
 * two calls is on a connected socket, and only the other has addresses. Results are negated errnos on failure.
 *
 * <p>A burst of datagrams with one length and one peer can leave as a single message, which the kernel or the network
 * card cuts into the same datagrams again ({@code UDP_SEGMENT}). So it passes through the network stack only once.
 *
 * <pre>
 * | mmsghdrs to receive | mmsghdrs to send | iovecs to send | details |    each part has one entry for each slot
 * details: | 0: iovec to receive | 16: sockaddr | 48: control message for the segments | 72: any other |
 * </pre>
 *
 * <p>Each slot has room for the largest datagram. That memory is not cleared, so only pages in use are resident.
 */
final class DatagramBatch {
    static final int NO_BURST = Integer.MAX_VALUE;

    /** A little over 64 KiB, so that the slots do not compete for the same lines of the cache. */
    private static final int SLOT_BYTES = 65_536 + 256;

    /** Linux before 4.18 would ignore the control message, and send a burst as one long datagram. */
    private static final boolean CAN_SEGMENT = EpollDatagramChannel.isSegmentedDatagramPacketSupported();

    /** Fewer stay apart, so that a short exchange, such as a resolver's, never depends on a network card's offload. */
    private static final int MIN_BURST = 4;

    private static final int MAX_BURST = 32;
    private static final int MAX_BURST_BYTES = 65_507;

    private static final int HEADER_BYTES = 64;
    private static final int NAME_LENGTH = 8;
    private static final int IOVEC_POINTER = 16;
    private static final int IOVEC_COUNT = 24;
    private static final int CONTROL_POINTER = 32;
    private static final int CONTROL_LENGTH = 40;
    private static final int MESSAGE_LENGTH = 56;

    private static final int IOVEC_BYTES = 16;
    private static final int IOVEC_LENGTH = 8;

    // Within a control message, which begins with its length.
    private static final int LEVEL = 8;
    private static final int TYPE = 12;
    private static final int DATA = 16;

    private static final int DETAILS_BYTES = 136;
    private static final int NAME = 16;
    private static final int SEGMENT_CONTROL = 48;
    private static final int CONTROL = 72;
    private static final int IPV4_LOCAL_ADDRESS = CONTROL + DATA + 4;
    private static final int IPV4_INFO_LENGTH = DATA + 12;
    private static final int IPV6_INFO_LENGTH = DATA + 20;

    private final int slots;
    private final boolean receivesAddresses;
    private final UnsafeBuffer memory;
    private final long payloads;

    // Set for each slot by addressTo, and so never in a batch for connected sockets. A run is the slots of one call,
    // which all go to one client.
    private final int[] nameLengths;
    private final int[] controlLengths;
    private final boolean[] startsRun;

    private int shortestBurstSent;

    DatagramBatch(int slots, boolean receivesAddresses) {
        this.slots = slots;
        this.receivesAddresses = receivesAddresses;
        this.memory =
                new UnsafeBuffer(ByteBuffer.allocateDirect(slots * (2 * HEADER_BYTES + IOVEC_BYTES + DETAILS_BYTES)));
        this.payloads = UnsafeApi.allocateMemory((long) slots * SLOT_BYTES);
        this.nameLengths = new int[slots];
        this.controlLengths = new int[slots];
        this.startsRun = new boolean[slots];
        for (int slot = 0; slot < slots; slot++) {
            layOut(receiveHeader(slot), details(slot), slot);
        }
    }

    private void layOut(int header, int at, int slot) {
        memory.putLong(header + IOVEC_POINTER, address(at));
        memory.putLong(header + IOVEC_COUNT, 1);
        memory.putLong(at, payload(slot));
        memory.putLong(at + IOVEC_LENGTH, SLOT_BYTES);
        memory.putLong(sendIovec(slot), payload(slot));
        putControlHeader(at + SEGMENT_CONTROL, DATA + Short.BYTES, Libc.IPPROTO_UDP, Libc.UDP_SEGMENT);
        if (receivesAddresses) {
            memory.putLong(header, address(at + NAME));
            memory.putLong(header + CONTROL_POINTER, address(at + CONTROL));
            offerRoom(header);
        }
    }

    /** The kernel overwrites these two lengths with what it has used. */
    private void offerRoom(int header) {
        memory.putInt(header + NAME_LENGTH, SocketAddresses.IPV6_LENGTH);
        memory.putLong(header + CONTROL_LENGTH, DETAILS_BYTES - CONTROL);
    }

    private void putControlHeader(int at, int length, int level, int type) {
        memory.putLong(at, length);
        memory.putInt(at + LEVEL, level);
        memory.putInt(at + TYPE, type);
    }

    int slots() {
        return slots;
    }

    /** Fills slots from {@code first} on, and returns how many. */
    int receive(int fd, int first, int most, int flags) {
        int count = Libc.result(Libc.recvmmsg(fd, address(receiveHeader(first)), most, flags, 0));
        for (int slot = first; slot < first + count; slot++) {
            setLength(slot, memory.getInt(receiveHeader(slot) + MESSAGE_LENGTH));
            if (receivesAddresses) {
                offerRoom(receiveHeader(slot));
            }
        }
        return count;
    }

    /** As {@link #receive}, but cheaper, for a connected socket. */
    int receiveOne(int fd, int slot) {
        int length = NettyCalls.receive(fd, payload(slot), SLOT_BYTES);
        setLength(slot, length);
        return length < 0 ? length : 1;
    }

    /** Takes one datagram from a socket, and changes no slot. */
    int discardOne(int fd) {
        return NettyCalls.receive(fd, payloads, 0);
    }

    /**
     * Returns how many datagrams were sent. The kernel hides the error that stops it after the first message.
     *
     * @param burstsFrom the slots before this one leave one by one. A route may take those and yet refuse a burst, for
     *     its MTU or its device
     */
    int send(int fd, int first, int end, int burstsFrom) {
        int messages = 0;
        for (int slot = first, count; slot < end; slot += count) {
            count = slot >= burstsFrom && CAN_SEGMENT ? burstAt(slot, end) : 1;
            putMessage(sendHeader(messages++), slot, count);
        }
        int sent = Libc.result(Libc.sendmmsg(fd, address(sendHeader(0)), messages, 0));
        int next = first;
        shortestBurstSent = NO_BURST;
        for (int message = 0; message < sent; message++) {
            int count = (int) memory.getLong(sendHeader(message) + IOVEC_COUNT);
            if (count > 1) {
                shortestBurstSent = Math.min(shortestBurstSent, memory.getInt(sendHeader(message) + MESSAGE_LENGTH));
            }
            next += count;
        }
        return sent < 0 ? sent : next - first;
    }

    /** The bytes of the shortest burst that the last {@link #send} sent, or {@link #NO_BURST}. */
    int shortestBurstSent() {
        return shortestBurstSent;
    }

    /** As {@link #send}, but cheaper, for a connected socket. */
    int sendOne(int fd, int slot) {
        int sent = NettyCalls.send(fd, payload(slot), length(slot));
        return sent < 0 ? sent : 1;
    }

    /** How many datagrams go into the message that starts at a slot. Only a burst's last may be shorter, none empty. */
    private int burstAt(int first, int end) {
        int size = length(first);
        int count = 1;
        for (int slot = first + 1; slot < end && count < MAX_BURST && !startsRun[slot]; slot++) {
            int length = length(slot);
            if (length == 0 || length > size || length(slot - 1) < size || count * size + length > MAX_BURST_BYTES) {
                break;
            }
            count++;
        }
        return count < MIN_BURST ? 1 : count;
    }

    private void putMessage(int header, int first, int count) {
        int at = details(first);
        int control = count == 1 ? CONTROL : SEGMENT_CONTROL;
        memory.putShort(at + SEGMENT_CONTROL + DATA, (short) length(first));
        memory.putLong(header, receivesAddresses ? 0 : address(at + NAME));
        memory.putInt(header + NAME_LENGTH, nameLengths[first]);
        memory.putLong(header + IOVEC_POINTER, address(sendIovec(first)));
        memory.putLong(header + IOVEC_COUNT, count);
        memory.putLong(header + CONTROL_POINTER, address(at + control));
        memory.putLong(header + CONTROL_LENGTH, CONTROL - control + controlLengths[first]);
    }

    int length(int slot) {
        return (int) memory.getLong(sendIovec(slot) + IOVEC_LENGTH);
    }

    private void setLength(int slot, int length) {
        memory.putLong(sendIovec(slot) + IOVEC_LENGTH, length);
    }

    /** Returns the sender's scope. */
    int source(int slot, Address source) {
        return SocketAddresses.get(memory, details(slot) + NAME, source);
    }

    /** For a socket that has asked for the packet's information. */
    void destination(int slot, int port, Address destination) {
        int at = details(slot);
        if (memory.getInt(at + CONTROL + LEVEL) == Libc.IPPROTO_IP) {
            destination.setIpv4(memory.getInt(at + IPV4_LOCAL_ADDRESS, ByteOrder.BIG_ENDIAN), port);
        } else {
            SocketAddresses.getIpv6(memory, at + CONTROL + DATA, port, destination);
        }
    }

    /** Bytes that the kernel did not write may differ, so this can miss a match, but never reports a false one. */
    boolean hasSameAddresses(int slot, int other) {
        return isSame(slot, other, NAME, SocketAddresses.IPV6_LENGTH) && isSame(slot, other, CONTROL, IPV6_INFO_LENGTH);
    }

    private boolean isSame(int slot, int other, int from, int length) {
        for (int at = from; at < from + length; at += Long.BYTES) {
            if (memory.getLong(details(slot) + at) != memory.getLong(details(other) + at)) {
                return false;
            }
        }
        return true;
    }

    /** The negated errno of a slot that came from a socket's queue of errors. */
    int queuedError(int slot) {
        return -memory.getInt(details(slot) + CONTROL + DATA);
    }

    /** Makes slots replies to a client. A socket that is bound to one address needs no {@code pinsSource}. */
    void addressTo(int first, int end, Flow client, int scope, boolean pinsSource) {
        Address peer = client.source();
        for (int slot = first; slot < end; slot++) {
            int at = details(slot);
            nameLengths[slot] = SocketAddresses.put(memory, at + NAME, peer.high(), peer.low(), peer.port(), scope);
            controlLengths[slot] = pinsSource ? putSource(at + CONTROL, client.destination()) : 0;
            startsRun[slot] = slot == first;
        }
    }

    private int putSource(int at, Address source) {
        if (source.isIpv4()) {
            // in_pktinfo has the interface, which stays 0, before the address. in6_pktinfo has it after.
            putControlHeader(at, IPV4_INFO_LENGTH, Libc.IPPROTO_IP, Libc.IP_PKTINFO);
            memory.putLong(at + DATA, Integer.toUnsignedLong((int) source.low()), ByteOrder.BIG_ENDIAN);
            memory.putLong(at + DATA + Long.BYTES, 0);
            return IPV4_INFO_LENGTH;
        }
        putControlHeader(at, IPV6_INFO_LENGTH, Libc.IPPROTO_IPV6, Libc.IPV6_PKTINFO);
        memory.putLong(at + DATA, source.high(), ByteOrder.BIG_ENDIAN);
        memory.putLong(at + DATA + Long.BYTES, source.low(), ByteOrder.BIG_ENDIAN);
        return IPV6_INFO_LENGTH;
    }

    void free() {
        UnsafeApi.freeMemory(payloads);
    }

    private long payload(int slot) {
        return payloads + (long) slot * SLOT_BYTES;
    }

    private long address(int offset) {
        return memory.addressOffset() + offset;
    }

    private static int receiveHeader(int slot) {
        return slot * HEADER_BYTES;
    }

    private int sendHeader(int message) {
        return (slots + message) * HEADER_BYTES;
    }

    private int sendIovec(int slot) {
        return 2 * slots * HEADER_BYTES + slot * IOVEC_BYTES;
    }

    private int details(int slot) {
        return slots * (2 * HEADER_BYTES + IOVEC_BYTES) + slot * DETAILS_BYTES;
    }
}
