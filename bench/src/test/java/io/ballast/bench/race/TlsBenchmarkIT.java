package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

@Tag("peers")
class TlsBenchmarkIT {
    @Test
    void bothProxiesRunEveryWorkloadWithTheSameCipher(@TempDir Path out) {
        int exitCode = new CommandLine(new TlsBenchmark())
                .execute("--transports=epoll", "--rounds=1", "--turn=0.03", "--warm-up=0.01", "--out=" + out);

        assertThat(exitCode).isZero();
        assertThat(out.resolve("tls.md"))
                .content()
                .contains(
                        "TLSv1.3, TLS_AES_128_GCM_SHA256, X25519", "| upload | Ballast epoll |", "| HAProxy latency |");
    }
}
