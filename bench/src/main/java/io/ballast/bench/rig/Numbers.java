package io.ballast.bench.rig;

import java.io.IOException;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.DoubleStream;

/** Parses, summarises and formats numbers. */
public final class Numbers {
    private Numbers() {}

    public static double median(DoubleStream values) {
        double[] sorted = values.sorted().toArray();
        return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
    }

    /** The first group of the first match in a program's output. */
    public static String find(String output, String regex) throws IOException {
        Matcher matcher = Pattern.compile(regex).matcher(output);
        if (!matcher.find()) {
            throw new IOException("found no /" + regex + "/ in: " + output);
        }
        return matcher.group(1);
    }

    public static double number(String output, String regex) throws IOException {
        return Double.parseDouble(find(output, regex));
    }

    public static String decimal(double value, int places) {
        return String.format(Locale.ROOT, "%,." + places + "f", value);
    }

    public static String count(long value) {
        return String.format(Locale.ROOT, "%,d", value);
    }

    public static String row(String... cells) {
        return "| " + String.join(" | ", cells) + " |\n";
    }
}
