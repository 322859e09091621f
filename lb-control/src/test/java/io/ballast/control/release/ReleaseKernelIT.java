package io.ballast.control.release;

import static io.ballast.control.peers.ThreeHostNetwork.assertEcho;
import static io.ballast.control.release.Version.CURRENT;
import static io.ballast.control.release.Version.RELEASED;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.peers.ThreeHostNetwork;
import io.ballast.core.flow.Endpoint;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("peers")
@Timeout(180)
class ReleaseKernelIT {
    private static final int HELD = 30;
    private static final int FLOWS = 60;

    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest(name = "by takeover: {0}")
    @ValueSource(booleans = {true, false})
    void theTableOfTheReleaseIsAdoptedWhileItForwards(boolean takeover) throws Exception {
        ThreeHostNetwork net = new ThreeHostNetwork(lab);
        List<TestBackend> backends = net.backends(3);
        Setup setup = net.kernel(backends).quickChecks().setting("shutdown-grace", "0s");
        Ballast released = RELEASED.runs(setup).start();
        Set<Client> held = net.hold(HELD).keySet();
        Api.edit(released, "drain", backends.get(0));
        Map<Endpoint, String> placement = net.placement(FLOWS);
        String tables = net.nft("list", "tables");
        assertThat(tables).hasLineCount(1);

        if (takeover) {
            setup.takingOver();
        } else {
            released.close();
        }
        Ballast current = CURRENT.runs(setup).launch();
        Ballast.eventually().until(() -> {
            assertThat(net.placement(FLOWS)).isEqualTo(placement);
            assertEcho(held);
            return !current.process().isAlive() || !released.process().isAlive() && isReady(current);
        });
        current.awaitReady();

        assertThat(net.nft("list", "tables")).isEqualTo(tables);
        assertThat(net.placement(FLOWS)).isEqualTo(placement);
        Ballast.eventually()
                .untilAsserted(() -> assertThat(Api.get(current, "/v1/connections")
                                .required("total")
                                .asInt())
                        .isEqualTo(HELD));
        Api.edit(current, "enable", backends.get(0));
        Api.edit(current, "drain", backends.get(1));
        assertThat(net.placement(FLOWS).values())
                .containsOnly(backends.get(0).address(), backends.get(2).address());
        assertEcho(held);
        assertThat(current.scrape().sum("ballast_kernel_ok")).isOne();
        assertThat(current.scrape().sum("ballast_kernel_restorations_total")).isZero();

        current.signal("TERM");
        assertThat(current.awaitExit()).isZero();
        assertThat(net.nft("list", "ruleset")).isEmpty();
    }

    private static boolean isReady(Ballast ballast) {
        try {
            return ballast.get("/readyz").status() == 200;
        } catch (IOException notListeningYet) {
            return false;
        }
    }
}
