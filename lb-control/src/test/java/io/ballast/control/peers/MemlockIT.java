package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Only some kernels charge io_uring's rings to the limit on locked memory, so strace gives their answer here. */
@Tag("peers")
class MemlockIT {
    private static final String ADVICE = "memlock\\) of 64 KiB is too low.*LimitMEMLOCK";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void theFallBackToEpollIsAWarningThatNamesTheLimit() throws Exception {
        Ballast ballast = refusedItsRings().start();

        assertThat(ballast.status().transport()).isEqualTo("epoll");
        assertThat(ballast.log()).containsPattern("WARN .*" + ADVICE);
        assertThat(ballast.cli("status").out()).containsPattern("warning: .*" + ADVICE);
    }

    @Test
    void aStartThatNamesIoUringFailsWithTheSameAdvice() throws Exception {
        Ballast ballast = refusedItsRings().setting("transport", "io_uring").launch();

        assertThat(ballast.awaitExit()).isOne();
        assertThat(ballast.log()).containsPattern(ADVICE);
    }

    private Setup refusedItsRings() {
        return lab.balancer()
                .under("prlimit", "--memlock=65536")
                .under("strace -D -f -qq -o /dev/null -e trace=io_uring_setup -e inject=io_uring_setup:error=ENOMEM"
                        .split(" "));
    }
}
