package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import java.io.IOException;
import java.net.ConnectException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** How the table gets into the kernel. */
@Tag("peers")
@Timeout(180)
class KernelWritesIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private ThreeHostNetwork net;

    @BeforeEach
    void createNetwork() throws IOException {
        net = new ThreeHostNetwork(lab);
    }

    /** The programs are hidden in a mount namespace that only this balancer has. */
    @Test
    void aFailoverAndAStopNeedNoProgram() throws Exception {
        List<TestBackend> backends = net.backends(2);
        Path helper = Path.of(System.getProperty("java.home"), "lib", "jspawnhelper");
        Ballast ballast = net.kernel(backends)
                .quickChecks()
                .under(
                        "unshare",
                        "--mount",
                        "sh",
                        "-c",
                        "mount --bind /dev/null /usr/sbin/nft && mount --bind /dev/null " + helper + " && exec \"$@\"",
                        "sh")
                .start();

        backends.get(0).stop();
        Ballast.eventually()
                .ignoreExceptions()
                .untilAsserted(() -> assertThat(net.placement(30).values())
                        .containsOnly(backends.get(1).address()));
        ballast.signal("TERM");
        assertThat(ballast.awaitExit()).isZero();
        assertThat(net.nft("list", "ruleset")).isEmpty();
    }

    @Test
    void aLargeTableAndALongListLoadInAUserNamespace() throws Exception {
        List<String> denied = IntStream.range(0, 10_000)
                .mapToObj(i -> "127.1." + i / 100 + "." + i % 100 * 2)
                .toList();
        Ballast ballast = net.kernel(List.of())
                .service("listen", "127.0.0.1:7000")
                .service("backends", "127.0.0.1:8000")
                .service("table-size", 655_373)
                .service("deny", denied)
                .under(
                        "unshare",
                        "--user",
                        "--map-root-user",
                        "--net",
                        "sh",
                        "-c",
                        "ip link set lo up && exec \"$@\"",
                        "sh")
                .launch();

        Ballast.eventually()
                .until(() -> !ballast.process().isAlive() || ballast.log().contains("ready"));
        assertThat(ballast.log()).contains("ready").doesNotContain("ERROR");
        assertThat(ballast.status().kernel().problem()).isNull();
    }

    @Test
    void aTakeoverWritesNoSlotThatIsRightAndMendsOneThatIsNot() throws Exception {
        Setup setup = net.kernel(net.backends(3)).service("deny", List.of("192.0.2.3", "224.0.0.0/3"));
        Ballast first = setup.start();
        String table = "inet " + first.status().kernel().table();
        String map = table + " slots/app/ip/tcp/1009";
        String listed = net.nft("list", "map", map);
        // An element that is written again loses its comment.
        String fifth = Pattern.compile("\\b5 : ([\\d. ]+\\d)")
                .matcher(listed)
                .results()
                .findFirst()
                .orElseThrow()
                .group(1);
        net.nft("delete element " + map + " { 5, 6 }; add element " + map + " { 5 comment \"kept\" : " + fifth
                + ", 6 : 198.51.100.5 . 1 }");

        Ballast second = setup.takingOver().launch();
        Ballast.eventually().until(() -> second.log().contains("ready"));

        String after = net.nft("list", "map", map);
        assertThat(after).contains("5 comment \"kept\" : " + fifth).doesNotContain("198.51.100.5");
        assertThat(second.status().kernel().problem()).isNull();
        assertThatThrownBy(() -> net.connect("192.0.2.3", 0, ThreeHostNetwork.FRONT))
                .isInstanceOf(ConnectException.class);
        assertThat(net.hold(5)).hasSize(5);
    }

    @Test
    void nftListsTheTableAsItWouldReadIt() throws Exception {
        net.kernel(net.backends(1))
                .service("listen", List.of(ThreeHostNetwork.FRONT.toString(), ThreeHostNetwork.FRONT_6.toString()))
                .service("backends", List.of("198.51.100.2:8000", "[2001:db8:2::2]:8000"))
                .service("allow", List.of("192.0.2.0/24", "2001:db8::/32"))
                .start();

        String listed = net.nft("list", "ruleset");

        assertThat(listed)
                .contains(
                        "192.0.2.0/24",
                        "2001:db8::/32",
                        "0 : 198.51.100.2 . 8000",
                        "0 : 2001:db8:2::2 . 8000",
                        "jhash ip saddr . tcp sport . ip daddr . tcp dport . meta l4proto mod 1009 seed 0x62616c6c map @slots/app/ip/tcp/1009");
        net.clients.run(
                "nft",
                "--check",
                "--file",
                Files.writeString(lab.newDirectory().resolve("saved.nft"), listed)
                        .toString());
    }
}
