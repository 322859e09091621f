package io.ballast.control.tools.importer;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.config.load.Configs;
import java.nio.file.Path;
import java.util.stream.Collectors;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PortRoutesTest {
    @TempDir
    Path directory;

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            use_backend a if { dst_port 11 }; default_backend b | a 11, b 12 13 14
            use_backend a if { dst_port 12:13 }; use_backend b if { dst_port 11:14 } | b 11 14, a 12 13
            acl p dst_port eq 11; acl p dst_port 14; use_backend a unless p; use_backend b | b 11 14, a 12 13
            use_backend a if { dst_port 11 13 } or { dst_port 14 }; default_backend b | a 11 13 14, b 12
            use_backend b; use_backend a if { dst_port 11 } | f 11 12 13 14
            """)
    void eachBackendGetsAServiceOnThePortsThatLeadToIt(String rules, String expected) throws Exception {
        Imported imported = frontend(rules);

        assertThat(imported.result().isComplete()).isTrue();
        assertThat(Configs.fromYaml("out", imported.yaml()).config().services().stream()
                        .map(service -> service.name()
                                + service.listenRanges().stream()
                                        .flatMap(range -> range.value().addresses())
                                        .map(address -> " " + address.port())
                                        .collect(Collectors.joining()))
                        .collect(Collectors.joining(", ")))
                .isEqualTo(expected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            use_backend a if { dst_port 11 } | bind
            use_backend a if { dst_port gt 11 }; default_backend b | use_backend
            use_backend a if { dst_port 11 } { src ::1 }; default_backend b | use_backend
            use_backend a if { dst_port 11 }; use_backend b if { ssl_fc_sni b.test }; default_backend b | dst_port
            use_backend a if { dst_port 11 }; default_backend b; bind :15 accept-proxy | dst_port
            use_backend a if { dst_port 11 }; default_backend b; bind ":${PORT-15}" | frontend
            tcp-request content reject unless { dst_port 11 }; default_backend b | tcp-request content
            tcp-request connection accept if { dst_port 11 }; default_backend b | tcp-request connection
            """)
    void aRuleThatPortsAloneCannotExpressWithholdsTheFrontend(String rules, String subject) throws Exception {
        Imported imported = frontend(rules);

        assertThat(imported.notCarried()).singleElement().asString().endsWith(" " + subject);
        assertThat(imported.result().liveServices()).isZero();
    }

    private Imported frontend(String rules) throws Exception {
        String text = "backend a; server s 192.0.2.1:1; backend b; server s 192.0.2.2:1; frontend f; bind :11-14; ";
        return Imported.of(directory, Format.HAPROXY, (text + rules).replace("; ", "\n"));
    }
}
