package io.ballast.control.release;

import static io.ballast.control.release.Version.CURRENT;
import static io.ballast.control.release.Version.RELEASED;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.peers.EtcdCluster;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Tag("peers")
@Timeout(240)
class ReleaseFleetIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private final List<TestBackend> backends = lab.backends(5);
    private final EtcdCluster etcd = new EtcdCluster(lab, 1);

    @Test
    void bothVersionsShareEditsAndAgreeOnTheTable() throws Exception {
        etcd.start();
        Ballast released = RELEASED.runs(node("a")).start();
        Api.edit(released, "drain", backends.get(0));
        Ballast current = CURRENT.runs(node("b")).start();
        assertBothReach(released, current, 1, 2, 3);

        Api.edit(current, "add", backends.get(4), 2);
        assertBothReach(released, current, 1, 2, 3, 4);

        Api.edit(released, "remove", backends.get(1));
        Api.edit(current, "enable", backends.get(0));
        assertBothReach(released, current, 0, 2, 3, 4);
    }

    @Test
    void eachVersionStartsFromTheOthersCopyWhileEtcdIsDown() throws Exception {
        Setup setup = node("a");
        for (Version writer : Version.values()) {
            etcd.start();
            Ballast first = writer.runs(setup).start();
            Ballast.eventually().untilAsserted(() -> Api.edit(first, "weight", backends.get(0), 2 + writer.ordinal()));
            List<String> listed = Api.backends(first);
            first.signal("TERM");
            assertThat(first.awaitExit()).isZero();
            etcd.killAll();

            try (Ballast second =
                    (writer == RELEASED ? CURRENT : RELEASED).runs(setup).start()) {
                assertThat(Api.backends(second)).as("written by %s", writer).isEqualTo(listed);
            }
        }
    }

    private Setup node(String name) throws IOException {
        return lab.balancer()
                .stateDirectory(lab.newDirectory())
                .setting("fleet", etcd.node(name))
                .service("hash", "source-ip")
                .backends(backends.subList(0, 4));
    }

    private void assertBothReach(Ballast released, Ballast current, Integer... serving) throws IOException {
        Ballast.eventually().untilAsserted(() -> {
            assertSeesAgreement(released);
            assertSeesAgreement(current);
            assertThat(Api.backends(current)).isEqualTo(Api.backends(released));
        });
        assertThat(Client.placement(current.port(), 200))
                .isEqualTo(Client.placement(released.port(), 200))
                .hasSameElementsAs(
                        Stream.of(serving).map(i -> backends.get(i).address()).toList());
    }

    private static void assertSeesAgreement(Ballast node) throws IOException {
        String revision =
                Api.get(node, "/v1/status").requiredAt("/fleet/revision").asText();
        JsonNode nodes = Api.get(node, "/v1/fleet");
        assertThat(Api.rows(nodes, "node", "revision")).containsExactly("a " + revision, "b " + revision);
        assertThat(nodes.findValuesAsText("fingerprint"))
                .hasSize(2)
                .containsOnly(nodes.findValue("fingerprint").asText());
        assertThat(nodes.findValues("disagrees")).hasSize(2).allMatch(JsonNode::isEmpty);
    }
}
