package io.ballast.dataplane.sys;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Reads the kernel's settings. */
public final class Sysctl {
    private Sysctl() {}

    /** The first number of a setting such as {@code net/core/rmem_max}, or 0 where there is no such setting. */
    public static long firstNumber(String name) {
        try {
            return Long.parseLong(
                    Files.readAllLines(Path.of("/proc/sys", name)).get(0).split("\\s", 2)[0]);
        } catch (IOException e) {
            return 0;
        }
    }
}
