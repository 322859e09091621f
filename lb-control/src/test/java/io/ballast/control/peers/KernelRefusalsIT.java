package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A service that the kernel is not given, and what that leaves behind. */
@Tag("peers")
class KernelRefusalsIT {
    private static final String[] IN_GERMAN = {"env", "LC_ALL=C.UTF-8", "LANGUAGE=de"};

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aRefusedReloadLeavesNoTable() throws Exception {
        ThreeHostNetwork net = new ThreeHostNetwork(lab);
        Setup setup = lab.balancer().in(net.balancer).backends(net.backends(1));
        Ballast ballast = setup.start();
        setup.setting("access-log", "/proc/absent/log")
                .otherService(
                        "new",
                        Map.of(
                                "listen",
                                ThreeHostNetwork.FRONT.toString(),
                                "forwarding",
                                "kernel",
                                "backends",
                                List.of("198.51.100.2:8000")))
                .write(ballast.configFile());

        assertThat(ballast.cli("reload").err()).contains("cannot open the access log", "nothing has changed");

        assertThat(ballast.status().kernel()).isNull();
        assertThat(net.nft("list", "tables")).isEmpty();
        assertThat(ballast.stateDirectory().resolve("nftables")).doesNotExist();
    }

    @ParameterizedTest
    @CsvSource({"kernel, epoll, is in use", "proxy, epoll, the port is in use", "proxy, nio, the port is in use"})
    void aPortInUseIsRecognisedInAnyLanguage(String forwarding, String transport, String message) throws Exception {
        ThreeHostNetwork net = new ThreeHostNetwork(lab);
        assertThat(net.balancer.run("env", "LC_ALL=C.UTF-8", "LANGUAGE=de", "sh", "-c", "cat /absent 2>&1; true"))
                .contains("nicht gefunden");
        lab.closeLater(net.balancer.call(() -> new TestBackend(TestBackend.ECHO, ThreeHostNetwork.FRONT)));

        Ballast ballast = net.kernel(net.backends(1))
                .service("forwarding", forwarding)
                .transport(transport)
                .under(IN_GERMAN)
                .launch();

        assertThat(ballast.awaitExit()).isOne();
        assertThat(ballast.log()).contains(message);
    }
}
