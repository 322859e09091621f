package io.ballast.control.tools.importer;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Pki;
import io.ballast.control.tools.importer.model.Note;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CiphersTest {
    private static final String AES_128 = "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256";
    private static final String AES_256 = "ECDHE-ECDSA-AES256-GCM-SHA384:ECDHE-RSA-AES256-GCM-SHA384";

    @TempDir
    Path directory;

    @ParameterizedTest
    @CsvSource({
        "HIGH:!aNULL:!MD5, true",
        "AES256+EDH:EECDH+AESGCM:+SHA1:!kRSA:@STRENGTH, true",
        "ECDH+AESGCM:RSA+3DES:!DSS, true",
        AES_128 + ":" + AES_256 + ", true",
        AES_256 + ", false",
        "RSA+AESGCM, false",
        "HIGH:!CHACHA20, false",
        "HIGH:-AES128, false",
        "HIGH:@SECLEVEL=3, false"
    })
    void aListIsCarriedWithANoteIfItHasAndKeepsEveryAesGcmCipher(String list, boolean carried) throws Exception {
        new Pki(directory).issue("a");
        Files.copy(directory.resolve("a.key"), directory.resolve("a.pem.key"));
        String bind = "listen l\nserver s 192.0.2.1:1\nbind :1 ssl crt a.pem";
        String server =
                "server { listen 1 ssl; ssl_certificate a.pem; ssl_certificate_key a.key; proxy_pass 192.0.2.1:1;";

        for (Imported imported : List.of(
                Imported.of(directory, Format.HAPROXY, bind + " ciphers " + list),
                Imported.of(directory, Format.HAPROXY, "global\nssl-default-bind-ciphers " + list + "\n" + bind),
                Imported.of(directory, Format.NGINX, server + " ssl_ciphers " + list + "; }"))) {
            assertThat(imported.result().liveServices()).isEqualTo(carried ? 1 : 0);
            assertThat(carried ? imported.notes(Note.Kind.DIFFERS) : imported.notCarried())
                    .singleElement()
                    .asString()
                    .endsWith("ciphers");
        }
    }
}
