package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.flow.ProxyHeaderParser;
import io.ballast.dataplane.flow.ProxyHeaderParser.Result;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Rate;
import io.ballast.dataplane.proxy.buffer.Chunk;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.route.ClientCounts;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndReason;
import java.nio.ByteBuffer;
import java.util.Base64;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The checks on a client before a backend is dialled: its PROXY header, the filters, and its own limits. */
final class ClientAdmission {
    private @Nullable ProxyHeaderParser parser;
    private int ticket = ClientCounts.REFUSED;
    private boolean overdue;

    void expectHeader() {
        if (parser == null) {
            parser = new ProxyHeaderParser();
        }
        parser.reset();
        overdue = false;
    }

    /** Payload that arrived behind the header stays in the queue. */
    Result readHeader(Socket client, ChunkQueue queue, Flow flow) {
        Result result = Result.INCOMPLETE;
        while (result == Result.INCOMPLETE) {
            int received = client.receive(queue);
            if (received <= 0) {
                return received == Socket.PENDING
                        ? result
                        : requireNonNull(parser).atEnd();
            }
            Chunk chunk = requireNonNull(queue.peek());
            result = requireNonNull(parser).parse(chunk.bytes(), flow);
            if (chunk.remaining() == 0) {
                queue.removeFirst();
            }
        }
        return result;
    }

    /**
     * Call at each tick from the header's deadline on. Returns whether the client is late, rather than this process
     * having been paused. That takes two ticks, since io_uring may have received bytes whose completion is not yet
     * handled.
     */
    boolean confirmTimeout(Socket client) {
        boolean wasOverdue = overdue;
        overdue = !client.isReadable();
        return overdue && wasOverdue;
    }

    String saveHeader() {
        return Base64.getEncoder().encodeToString(requireNonNull(parser).consumed());
    }

    void restoreHeader(String saved, Flow flow) {
        expectHeader();
        requireNonNull(parser).parse(ByteBuffer.wrap(Base64.getDecoder().decode(saved)), flow);
    }

    /** Returns why the client is refused, or null. */
    @Nullable
    EndReason admit(Service service, Admission admission, Address client, long nowNs) {
        if (!admission.allows(client.high(), client.low())) {
            return EndReason.DENIED;
        }
        Optional<Rate> rate = admission.maxRatePerClient();
        if (rate.isPresent() && !service.clientRates().tryAcquire(client.client(), rate.get(), nowNs)) {
            return EndReason.CLIENT_RATE;
        }
        return count(service, admission, client, admission.maxConnectionsPerClient()) ? null : EndReason.CLIENT_LIMIT;
    }

    /** Counts a client that another process admitted. */
    void readmit(Service service, Admission admission, Address client) {
        count(service, admission, client, Admission.UNLIMITED);
    }

    private boolean count(Service service, Admission admission, Address client, int limit) {
        if (admission.maxConnectionsPerClient() == Admission.UNLIMITED) {
            return true;
        }
        ticket = service.clientCounts().acquire(client.high(), client.low(), limit);
        return ticket != ClientCounts.REFUSED;
    }

    void release(Service service) {
        if (ticket != ClientCounts.REFUSED) {
            service.clientCounts().release(ticket);
            ticket = ClientCounts.REFUSED;
        }
    }
}
