package io.ballast.bench.footprint;

/** Prints one line, as the baseline for a command's start-up. */
public final class BaselineProgram {
    private BaselineProgram() {}

    public static void main(String[] arguments) {
        System.out.println("one line");
    }
}
