package io.ballast.control.process;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Other programs add to the machine's iowait, so this reads the flags of the calls in which the workers sleep. */
class IowaitIT {
    private static final String IO_URING_ENTER = "426";
    private static final int NO_IOWAIT = 1 << 7;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void anIdleWorkerDoesNotCountAsWaitingForADisk() throws Exception {
        int[] kernel = Stream.of(System.getProperty("os.version").split("\\D+"))
                .limit(2)
                .mapToInt(Integer::parseInt)
                .toArray();
        assumeTrue(Arrays.compare(kernel, new int[] {6, 15}) >= 0, "the flag came with Linux 6.15");
        long pid = lab.balancer()
                .transport("io_uring")
                .setting("workers", 2)
                .start()
                .status()
                .pid();

        Ballast.eventually()
                .untilAsserted(
                        () -> assertThat(flagsOfWaits(pid)).hasSize(2).allMatch(flags -> (flags & NO_IOWAIT) != 0));
    }

    private static List<Long> flagsOfWaits(long pid) throws IOException {
        List<Long> flags = new ArrayList<>();
        try (DirectoryStream<Path> threads = Files.newDirectoryStream(Path.of("/proc/" + pid + "/task"))) {
            for (Path thread : threads) {
                if (Files.readString(thread.resolve("comm")).startsWith("worker-")) {
                    String[] call = Files.readString(thread.resolve("syscall")).split(" ");
                    if (call[0].equals(IO_URING_ENTER)) {
                        flags.add(Long.decode(call[4]));
                    }
                }
            }
        }
        return flags;
    }
}
