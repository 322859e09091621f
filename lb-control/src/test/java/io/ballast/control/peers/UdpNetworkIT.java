package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Proxied UDP between hosts. */
@Tag("peers")
@Timeout(120)
class UdpNetworkIT {
    private static final String ANSWER = "203.0.113.7";

    @RegisterExtension
    final Lab lab = new Lab();

    private ThreeHostNetwork net;
    private Setup setup;

    @BeforeEach
    void startResolver() throws IOException {
        net = new ThreeHostNetwork(lab);
        String dnsmasq = "dnsmasq --no-daemon --conf-file=/dev/null --no-resolv --no-hosts --bind-interfaces"
                + " --listen-address=198.51.100.2 --port=7000 --address=/who.test/" + ANSWER;
        Program.start(lab, net.servers.exec(dnsmasq.split(" "))).listeningOn(7000);
        setup = net.kernel(List.of()).service("protocol", "udp").service("backends", List.of("198.51.100.2:7000"));
    }

    @Test
    void oneSenderIsServedThroughChangesBetweenTheKernelAndTheProxy() throws Exception {
        Ballast ballast = setup.start();
        assertThat(dig()).isEqualTo(ANSWER);

        for (String mode : List.of("proxy", "kernel", "proxy")) {
            setup.service("forwarding", mode).write(ballast.configFile());
            assertThat(ballast.cli("reload").exitCode()).isZero();
            // A reload does not wait for the scan that ends the old flow in conntrack, and a listing does.
            Ballast.eventually().until(() -> ballast.connections().connections().isEmpty());

            assertThat(dig()).as(mode).isEqualTo(ANSWER);
            Ballast.eventually()
                    .untilAsserted(() -> assertThat(ballast.connections().connections())
                            .as(mode)
                            .singleElement()
                            .matches(flow -> (flow.firstResponseSeconds() != null) == mode.equals("proxy")));
        }
    }

    /** Nobody answers ARP for the preferred host, so the error is one that the kernel reports only on request. */
    @Test
    void aQueryLeavesAHostThatIsUnreachableForOneThatKeepsThePortOfItsRange() throws Exception {
        net.balancer.sysctl("net.ipv4.neigh.back.retrans_time_ms=100");
        Ballast ballast = setup.service("forwarding", "proxy")
                .service("listen", "192.0.2.1:6999-7001")
                .service("source", List.of("198.51.100.1"))
                .service("backends", List.of("198.51.100.99:*", Map.of("address", "198.51.100.2:*", "priority", 1)))
                .start();

        assertThat(dig()).isEqualTo(ANSWER);
        Ballast.eventually().until(() -> ballast.log().contains("198.51.100.99:* answers with ICMP errors"));
    }

    /** Each length comes as a burst, which the links refuse once its datagrams are too long for them. */
    @ParameterizedTest
    @ValueSource(strings = {"192.0.2.1:7000", "[::]:7000"})
    void datagramsThatAreLongerThanTheLinksArriveWholeBothWays(String listen) throws Exception {
        InetSocketAddress address = new InetSocketAddress("198.51.100.2", 7001);
        DatagramSocket server = lab.closeLater(net.servers.call(() -> new DatagramSocket(address)));
        DatagramSocket client = lab.closeLater(net.clients.call(DatagramSocket::new));
        Ballast ballast = setup.service("forwarding", "proxy")
                .service("listen", listen)
                .service("backends", List.of("198.51.100.2:7001"))
                .withoutServiceKey("table-size")
                .start();

        for (int length : new int[] {1472, 1473, 4000, 100}) {
            SocketAddress flow = sendBurst(ballast, client, ThreeHostNetwork.FRONT.toSocketAddress(), server, length);
            sendBurst(ballast, server, flow, client, length);
        }

        assertThat(ballast.log()).doesNotContain("dropped");
    }

    /** Returns where it came from. The balancer is stopped meanwhile, so that it finds the burst in one batch. */
    private static SocketAddress sendBurst(
            Ballast ballast, DatagramSocket from, SocketAddress via, DatagramSocket to, int length) throws Exception {
        int count = 8;
        ballast.signal("STOP");
        for (int number = 0; number < count; number++) {
            byte[] bytes = new byte[length];
            bytes[length - 1] = (byte) number;
            from.send(new DatagramPacket(bytes, length, via));
        }
        ballast.signal("CONT");
        to.setSoTimeout(20_000);
        DatagramPacket packet = new DatagramPacket(new byte[65_536], 65_536);
        for (int number = 0; number < count; number++) {
            to.receive(packet);
            assertThat(packet.getLength()).isEqualTo(length);
            assertThat(packet.getData()[length - 1]).isEqualTo((byte) number);
        }
        return packet.getSocketAddress();
    }

    /** One try, always from the same port. */
    private String dig() throws IOException {
        String command = "dig -r +short +notcp +tries=1 +timeout=20 -b " + ThreeHostNetwork.CLIENT
                + "#20000 -p 7000 @192.0.2.1 who.test";
        return net.clients.run(command.split(" ")).strip();
    }
}
