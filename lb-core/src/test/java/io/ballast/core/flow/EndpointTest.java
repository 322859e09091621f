package io.ballast.core.flow;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.net.InetSocketAddress;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EndpointTest {
    @ParameterizedTest
    @CsvSource({
        "192.0.2.1:80, 192.0.2.1:80",
        "0.0.0.0:0, 0.0.0.0:0",
        "[0:0::1]:65535, [::1]:65535",
        "[::ffff:192.0.2.1]:80, 192.0.2.1:80"
    })
    void hasOneName(String text, String name) {
        Endpoint endpoint = Endpoint.parse(text);
        assertThat(endpoint).hasToString(name).isEqualTo(Endpoint.of(endpoint.toSocketAddress()));
    }

    @ParameterizedTest
    @CsvSource({
        "'', has no port",
        "192.0.2.1, has no port",
        "192.0.2.1:, has no port",
        "[::1], has no port",
        "::1:80, needs brackets",
        "::1, needs brackets",
        ":80, does not start with an IP address",
        "localhost:80, does not start with an IP address",
        "[192.0.2.1]:80, does not start with an IP address",
        "[]:80, does not start with an IP address",
        "192.0.2.1:65536, has a bad port",
        "192.0.2.1:4294967376, has a bad port",
        "192.0.2.1:-1, has a bad port",
        "192.0.2.1:http, has a bad port",
    })
    void saysWhatIsWrong(String text, String fault) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Endpoint.parse(text))
                .withMessageStartingWith("'" + text + "' " + fault);
    }

    @Test
    void refusesUnresolvedNamesAndImpossiblePorts() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Endpoint.of(InetSocketAddress.createUnresolved("db.invalid", 80)))
                .withMessageContaining("db.invalid");
        assertThatIllegalArgumentException().isThrownBy(() -> new Endpoint(new IpAddress(0, 1), 65_536));
        assertThatIllegalArgumentException().isThrownBy(() -> new Endpoint(new IpAddress(0, 1), -1));
    }
}
