package io.ballast.control.harness;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

/** Metrics as text. A label is given as {@code name=value}, without quotes. */
public record Scrape(String text) {
    /** The values of a metric's series that have all the labels. */
    public List<Double> values(String metric, String... labels) {
        return text.lines()
                .filter(line -> line.startsWith(metric + "{") || line.startsWith(metric + " "))
                .filter(line ->
                        Arrays.stream(labels).allMatch(label -> line.contains(label.replace("=", "=\"") + "\"")))
                .map(line -> Double.parseDouble(line.substring(line.lastIndexOf(' ') + 1)))
                .toList();
    }

    /** Every metric that a file of rules names must be here. */
    public void assertHasAllOf(Path rules) throws IOException {
        assertThat(Pattern.compile("ballast_\\w+")
                        .matcher(Files.readString(rules))
                        .results())
                .isNotEmpty()
                .allSatisfy(name ->
                        assertThat(values(name.group())).as(name.group()).isNotEmpty());
    }

    /** Their sum. There must be at least one, so that a misspelt name cannot pass for zero. */
    public double sum(String metric, String... labels) {
        return values(metric, labels).stream()
                .reduce(Double::sum)
                .orElseThrow(
                        () -> new AssertionError("no series " + metric + Arrays.toString(labels) + " in\n" + text));
    }
}
