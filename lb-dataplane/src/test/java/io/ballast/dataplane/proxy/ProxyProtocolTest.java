package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.TestRig.expect;
import static io.ballast.dataplane.proxy.TestRig.reset;
import static io.ballast.dataplane.proxy.TestRig.write;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.RecordQueue;
import java.net.Socket;
import java.util.List;

class ProxyProtocolTest {
    private static final String HEADER = "PROXY TCP4 192.0.2.7 192.0.2.1 4000 443\r\n";
    private static final Policy BOTH_WAYS = Fixtures.policy(
            Fixtures.LONG_TIMEOUTS,
            new Admission(Admission.UNLIMITED, 1, List.of(), Fixtures.ranges("192.0.2.66")),
            Fixtures.sendingV1("127.0.0.1"));

    @OnEveryTransport
    void theHeadersAddressesAreWhatIsFilteredSentAndLogged(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, BOTH_WAYS)) {
            RecordQueue records = new RecordQueue(16);
            rig.workerPool.logTo(records).join();
            Socket client = rig.dial();
            write(client, HEADER.substring(0, 9));
            rig.workerPool.barrier().join();
            write(client, HEADER.substring(9) + "payload");
            expect(rig.accept(), HEADER + "payload");

            write(rig.dial(), HEADER);
            rig.awaitClosed(EndReason.CLIENT_LIMIT, 1);
            write(rig.dial(), HEADER.replace(".7 ", ".66 "));
            rig.awaitClosed(EndReason.DENIED, 1);
            reset(client);
            rig.awaitClosed(EndReason.CLIENT_RESET, 1);

            assertThat(List.of(records.poll(), records.poll(), records.poll()))
                    .map(record -> record.client() + " " + record.listener() + " " + record.bytesToBackend())
                    .containsExactly(
                            "192.0.2.7:4000 192.0.2.1:443 0",
                            "192.0.2.66:4000 192.0.2.1:443 0",
                            "192.0.2.7:4000 192.0.2.1:443 7");
        }
    }

    @OnEveryTransport
    void aHeaderFromAnyOtherSourceIsOnlyPayload(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, BOTH_WAYS)) {
            Socket client = rig.dialFrom("127.0.0.2");
            write(client, HEADER);
            expect(
                    rig.accept(),
                    "PROXY TCP4 127.0.0.2 127.0.0.1 " + client.getLocalPort() + " " + client.getPort() + "\r\n"
                            + HEADER);
        }
    }

    @OnEveryTransport
    void eachFaultOfAHeaderHasItsOwnReasonAndReachesNoBackend(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, BOTH_WAYS)) {
            write(rig.dial(), "GET / HTTP/1.1\r\n");
            rig.awaitClosed(EndReason.HEADER_MISSING, 1);
            write(rig.dial(), "PROXY TCP4 192.0.2.7\r\n");
            rig.awaitClosed(EndReason.HEADER_MALFORMED, 1);
            write(rig.dial(), "PROXY UNKNOWN " + "x".repeat(100));
            rig.awaitClosed(EndReason.HEADER_OVERSIZED, 1);
            assertThat(rig.backend.counters().connected()).isZero();
        }
    }
}
