package io.ballast.core.placement;

import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LibraryPageTest {
    @Test
    void theExampleRunsWithThePagesFlagsAndPrintsWhatItSays(@TempDir Path folder) throws Exception {
        String page = Files.readString(Path.of("..", "docs", "library.md"));
        Path source = Files.writeString(folder.resolve("Example.java"), block(page, "java"));
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(List.of(block(page, "flags").strip().split(" ")));
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), source.toString()));
        Path out = folder.resolve("out");
        Path err = folder.resolve("err");
        Process java = new ProcessBuilder(command)
                .redirectOutput(out.toFile())
                .redirectError(err.toFile())
                .start();
        try {
            assertThat(java.waitFor(2, MINUTES)).isTrue();
            assertThat(java.exitValue()).as(Files.readString(err)).isZero();
            assertThat(Files.readString(out)).isEqualToNormalizingNewlines(block(page, "text"));
        } finally {
            java.destroyForcibly();
        }
    }

    private static String block(String page, String language) {
        Matcher block =
                Pattern.compile("```" + language + "\n(.*?)```", Pattern.DOTALL).matcher(page);
        assertThat(block.find()).as("a block of " + language).isTrue();
        return block.group(1);
    }
}
