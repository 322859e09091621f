package io.ballast.bench.footprint;

/** The least that a JVM can do: the baseline for a command's start-up. */
public final class OneLine {
    private OneLine() {}

    public static void main(String[] arguments) {
        System.out.println("one line");
    }
}
