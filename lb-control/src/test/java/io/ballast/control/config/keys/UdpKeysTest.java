package io.ballast.control.config.keys;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.config.Config;
import io.ballast.control.config.load.Configs;
import io.ballast.control.config.load.LoadedConfig;
import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.support.json.Json;
import io.ballast.dataplane.model.DatagramRules;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.ProxyProtocol;
import java.time.Duration;
import java.util.OptionalInt;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UdpKeysTest {
    private static final String SERVICE = "listen: 127.0.0.1:53, backends: [127.0.0.1:54], health: {type: none}";

    private static Config read(String defaults, String keys) throws ConfigException {
        return Configs.fromYaml(
                        "f",
                        "{defaults: {%s}, services: {a: {%2$s, %3$s}, b: {%2$s}}}".formatted(defaults, SERVICE, keys))
                .config();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ''                   | ''                   | 120
            ''                   | timeouts: {max-age: 1h} | 120
            ''                   | timeouts: {idle: 1h} | 3600
            timeouts: {idle: 5s} | ''                   | 5
            """)
    void flowsAreIdleAfterTwoMinutesUnlessTheFileSaysOtherwise(String defaults, String keys, int seconds)
            throws ConfigException {
        Config config = read(defaults, "protocol: udp, " + keys);

        assertThat(config.services().get(0).policy().timeouts().idle()).hasSeconds(seconds);
        assertThat(Configs.fromYaml("f", Json.write(LoadedConfig.of(config).describe()))
                        .config())
                .isEqualTo(config);
    }

    @Test
    void eachProtocolTakesFromTheDefaultsWhatItCanHonour() throws ConfigException {
        Config config = read(
                "udp: {responses: 1, per-datagram: true}, proxy-protocol: {send: v2}, offload: true, timeouts: {queue: 5s}",
                "protocol: udp");
        Policy udp = config.services().get(0).policy();
        Policy tcp = config.services().get(1).policy();

        assertThat(udp.udp()).isEqualTo(new DatagramRules(OptionalInt.of(1), true).asStateless());
        assertThat(udp.proxyProtocol()).isEqualTo(ProxyProtocol.OFF);
        assertThat(udp.offload()).isFalse();
        assertThat(udp.timeouts().queue()).isZero();
        assertThat(tcp.udp()).isEqualTo(DatagramRules.DEFAULT);
        assertThat(tcp.offload()).isTrue();
        assertThat(tcp.timeouts().idle()).isEqualTo(Duration.ofHours(1));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            proxy-protocol: {send: v2}   | proxy-protocol: it has no effect with protocol udp
            offload: true                | offload: it has no effect with protocol udp
            backend-tls: true            | backend-tls: it has no effect with protocol udp
            server-names: [a.example]    | server-names: it has no effect with protocol udp
            hello-timeout: 1s            | hello-timeout: it has no effect with protocol udp
            timeouts: {queue: 1s}        | 'queue' has no effect with protocol udp
            timeouts: {connect: 1s}      | 'connect' has no effect with protocol udp
            timeouts: {half-closed: 1s}  | 'half-closed' has no effect with protocol udp
            udp: {responses: 0}, timeouts: {response: 1s} | 'response' has no effect with 'responses: 0'
            udp: {responses: -1}         | responses: expected a whole number from 0
            udp: {responses: 1}, forwarding: kernel | udp: it has no effect with forwarding kernel
            """)
    void whatUdpCannotHonourIsRefused(String keys, String message) {
        assertThatThrownBy(() -> read("", "protocol: udp, " + keys))
                .isInstanceOfSatisfying(
                        ConfigException.class,
                        refusal -> assertThat(refusal.errors())
                                .singleElement()
                                .asString()
                                .contains(message));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ":53"         | none                 | true
            ":5353"       | 'dns, query: a.test' | true
            ":123"        | none                 | true
            ":514"        | none                 | false
            ":53", ":530" | none                 | true
            ":50-60"      | none                 | false
            """)
    void aStatelessProtocolIsKnownByItsPortOrItsCheck(String listen, String check, boolean stateless)
            throws ConfigException {
        String file = "services: {a: {protocol: udp, listen: [%s], backends: [127.0.0.1:99], health: {type: %s}}}";
        Config config = Configs.fromYaml("f", file.formatted(listen, check)).config();

        assertThat(config.services().get(0).policy().udp())
                .isEqualTo(new DatagramRules(OptionalInt.empty(), false, stateless));
    }

    @Test
    void aTcpServiceHasNoUdpKeys() {
        assertThatThrownBy(() -> read("", "udp: {responses: 1}"))
                .hasMessageContaining("'udp' has no effect with protocol tcp");
    }
}
