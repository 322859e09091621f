package io.ballast.control.takeover;

import io.ballast.control.api.ApiException;
import io.ballast.control.api.Json;
import io.ballast.control.takeover.Messages.Signal;
import io.ballast.control.takeover.Messages.Step;
import io.ballast.dataplane.handover.ConnectionState;
import io.ballast.dataplane.handover.RelayingState;
import io.ballast.dataplane.handover.StreamState;
import io.ballast.dataplane.linux.UnixLink;
import java.io.IOException;
import java.util.Collections;
import java.util.List;

/** Records over a link. */
record Wire(UnixLink link) {
    void send(Record message) throws IOException {
        send(message, List.of());
    }

    void send(Record message, List<Integer> descriptors) throws IOException {
        link.send(Json.write(message), descriptors);
    }

    void signal(Step step) throws IOException {
        send(new Signal(step));
    }

    void expect(Step step) throws IOException {
        if (decode(link.receive(), Signal.class).step() != step) {
            throw new IOException("the other process spoke out of turn");
        }
    }

    /** Closes the descriptors of a message that it cannot read. */
    static <T extends Record> T decode(UnixLink.Message message, Class<T> type) throws IOException {
        try {
            return Json.read(message.text(), type);
        } catch (ApiException e) {
            UnixLink.closeAll(message.descriptors());
            throw new IOException("the other process is incompatible: " + e.getMessage(), e);
        }
    }

    /** Loads what a batch needs, so that the first connections do not wait for it. */
    static void warmUp() {
        StreamState stream = new StreamState(StreamState.Source.FLOWING, false, "", 0, 0);
        RelayingState relaying = new RelayingState("", 0, stream, 0, 0, 0, 0, 0, null);
        ConnectionState connection = new ConnectionState("", "", "", 0, 0, stream, null, relaying);
        Json.read(Json.write(new Messages.Batch(Collections.nCopies(100, connection), false)), Messages.Batch.class);
    }
}
