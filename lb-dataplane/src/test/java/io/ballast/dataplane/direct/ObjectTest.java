package io.ballast.dataplane.direct;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("peers")
class ObjectTest {
    @Test
    void theObjectInTheJarIsWhatItsSourcesCompileTo(@TempDir Path directory) throws Exception {
        Path rebuilt = directory.resolve("direct.o");
        Process build = new ProcessBuilder("src/main/bpf/build", rebuilt.toString())
                .redirectErrorStream(true)
                .start();
        String printed = new String(build.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        assertThat(build.waitFor()).as(printed).isZero();

        try (InputStream committed = Program.class.getResourceAsStream("direct.o")) {
            assertThat(Arrays.mismatch(committed.readAllBytes(), Files.readAllBytes(rebuilt)))
                    .as("the first byte that differs; run lb-dataplane/src/main/bpf/build, and commit direct.o")
                    .isEqualTo(-1);
        }
    }
}
