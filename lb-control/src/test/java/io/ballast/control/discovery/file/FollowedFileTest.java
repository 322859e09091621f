package io.ballast.control.discovery.file;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.discovery.ListedBackend;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FollowedFileTest {
    @TempDir
    Path directory;

    private final List<String> seen = new ArrayList<>();
    private Path file;
    private FollowedFile followed;
    private long nowNs;

    @BeforeEach
    void followAFile() throws IOException {
        file = Files.writeString(directory.resolve("web.txt"), "127.0.0.1:1");
        followed = new FollowedFile(
                file.toString(),
                list -> seen.add(
                        list.stream().map(ListedBackend::target).toList().toString()),
                seen::add);
        poll(1);
        assertThat(seen).containsExactly("[127.0.0.1:1]");
        seen.clear();
    }

    @Test
    void aRenameCountsAtTheSecondPollAndSoDoesEachOfARunOfThem() throws IOException {
        replace("127.0.0.1:2");
        poll(2);
        assertThat(seen).containsExactly("[127.0.0.1:2]");
        for (int port = 3; port < 6; port++) {
            replace("127.0.0.1:" + port);
            poll(1);
        }
        poll(50);
        assertThat(seen).containsExactly("[127.0.0.1:2]", "[127.0.0.1:4]", "[127.0.0.1:5]");
    }

    @Test
    void aSwappedLinkToADirectoryIsFollowedAsAConfigMapDoesIt() throws IOException {
        for (int port = 2; port < 4; port++) {
            Files.writeString(
                    Files.createDirectory(directory.resolve("..v" + port)).resolve("web.txt"), "127.0.0.1:" + port);
            link("..data", "..v" + port);
            link("web.txt", "..data/web.txt");
            poll(2);
        }
        assertThat(seen).containsExactly("[127.0.0.1:2]", "[127.0.0.1:3]");
    }

    @Test
    void aSlowWriterInPlaceIsWaitedFor() throws IOException {
        Files.writeString(file, "");
        poll(5);
        for (String piece : List.of("127.0.0.1:2\n", "127.0.0.1:3", "0\n")) {
            Files.writeString(file, piece, StandardOpenOption.APPEND);
            poll(9);
        }
        assertThat(seen).isEmpty();
        poll(2);
        assertThat(seen).containsExactly("[127.0.0.1:2, 127.0.0.1:30]");
    }

    @Test
    void aWriterThatStoppedHalfWayIsReportedAndSoIsAMissingFile() throws IOException {
        Files.writeString(file, "127.0.0.1:2\n127.0.0.1:3");
        poll(30);
        Files.writeString(file, "");
        poll(30);
        Files.delete(file);
        poll(30);
        Files.createDirectory(file);
        poll(30);
        Files.delete(file);
        replace("127.0.0.1:4");
        poll(30);
        assertThat(seen)
                .satisfiesExactly(
                        cut -> assertThat(cut).startsWith("line 2: it has no line break"),
                        empty -> assertThat(empty).startsWith("line 1: the file is empty"),
                        missing -> assertThat(missing).startsWith("there is no such file"),
                        other -> assertThat(other).endsWith("not a regular file"),
                        back -> assertThat(back).isEqualTo("[127.0.0.1:4]"));
    }

    @Test
    void aFileThatNeverSettlesIsReportedUntilItDoes() throws IOException {
        for (int port = 2; port < 26; port++) {
            Files.writeString(file, "127.0.0.1:" + port + "\n");
            poll(5);
        }
        assertThat(seen).isNotEmpty().allMatch(each -> each.startsWith("it does not stop changing"));
        poll(10);
        assertThat(seen).last().isEqualTo("[127.0.0.1:25]");
    }

    private void replace(String text) throws IOException {
        Files.move(Files.writeString(directory.resolve("new"), text), file, StandardCopyOption.ATOMIC_MOVE);
    }

    private void link(String name, String target) throws IOException {
        Files.move(
                Files.createSymbolicLink(directory.resolve("link"), Path.of(target)),
                directory.resolve(name),
                StandardCopyOption.ATOMIC_MOVE);
    }

    private void poll(int times) {
        for (int i = 0; i < times; i++) {
            nowNs += FollowedFile.POLL_INTERVAL_NS;
            followed.poll(nowNs);
        }
    }
}
