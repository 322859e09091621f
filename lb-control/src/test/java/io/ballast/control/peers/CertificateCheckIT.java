package io.ballast.control.peers;

import static io.ballast.control.peers.Certificates.CA;
import static io.ballast.control.peers.Certificates.EC;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Ballast.Outcome;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Ports;
import io.ballast.control.harness.Setup;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What {@code check} and {@code run} say of the usual mistakes in certificate files. */
@Tag("peers")
class CertificateCheckIT {
    private static final String NAME = "web.test";

    @RegisterExtension
    final Lab lab = new Lab();

    private final Setup setup = lab.balancer().backends(lab.backends(1));
    private Certificates certificates;

    @BeforeEach
    void makeAuthority() throws Exception {
        certificates = new Certificates(lab);
    }

    @Test
    void aKeyOfAnotherCertificateIsRefused() throws Exception {
        certificates.issue(NAME).issue("other");

        assertRefused(certificates.pem(NAME), certificates.key("other"), "other.key is not the EC key");
    }

    @Test
    void aChainInTheWrongOrderIsRefused() throws Exception {
        certificates.intermediate("middle").issue(NAME, EC, "middle", 1);
        String leaf = certificates.pem(NAME);
        String middle = certificates.pem("middle");

        assertRefused(certificates.concatenate(middle, leaf), certificates.key(NAME), "order");
        assertRefused(certificates.concatenate(leaf, certificates.pem(CA), middle), certificates.key(NAME), "order");
    }

    @Test
    void anExpiredCertificateFailsTheCheckButIsServedWithAWarning() throws Exception {
        certificates.issueExpired(NAME);
        Ballast ballast = setup.service("tls", certificates.identity(NAME)).start();

        Outcome check = check(ballast);

        assertThat(check.exitCode()).as(check.toString()).isEqualTo(2);
        assertThat(check.err()).contains("web.test.pem", "expired");
        assertThat(ballast.log()).containsPattern("(?i)warn.*web.test.pem.*expired");
        assertThat(new HttpsClients(lab, certificates, ballast.port()).curlFailing(NAME))
                .contains("certificate has expired");
    }

    @Test
    void oneFileMayHoldBothTheCertificateAndTheKey() throws Exception {
        certificates.issue(NAME);
        String keyLast = certificates.concatenate(certificates.pem(NAME), certificates.key(NAME));
        String keyFirst = certificates.concatenate(certificates.key(NAME), certificates.pem(NAME));

        for (String file : List.of(keyLast, keyFirst)) {
            Ballast ballast = setup.port(Ports.free())
                    .metricsPort(Ports.free())
                    .service("tls", Map.of("cert-file", file, "key-file", file))
                    .start();

            Outcome check = check(ballast);
            assertThat(check.exitCode()).as(check.toString()).isZero();
            new HttpsClients(lab, certificates, ballast.port())
                    .connect(NAME)
                    .send("echo me\n")
                    .awaitOutput("echo me");
        }
    }

    private void assertRefused(String certFile, String keyFile, String cause) throws Exception {
        Ballast ballast = setup.service("tls", Map.of("cert-file", certFile, "key-file", keyFile))
                .launch();

        Outcome check = check(ballast);

        assertThat(check.exitCode()).as(check.toString()).isEqualTo(2);
        assertThat(check.err()).containsPattern("ballast.yaml:\\d+: ").contains(cause);
        assertThat(ballast.awaitExit()).isEqualTo(2);
        assertThat(ballast.log()).contains(cause);
    }

    private static Outcome check(Ballast ballast) throws Exception {
        return ballast.cli("check", ballast.configFile().toString());
    }
}
