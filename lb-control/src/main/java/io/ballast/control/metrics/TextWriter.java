package io.ballast.control.metrics;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.prometheus.metrics.model.snapshots.MetricMetadata;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.util.Locale;

/**
 * Writes Prometheus's text or OpenMetrics, line for line as the client library does. The library can write only a whole scrape, and
 * takes three times as long.
 */
final class TextWriter implements SeriesWriter {
    /** With the series that fills it, a piece is just under four of the parts that the server sends. */
    private static final int PIECE_CHARS = 252 << 10;

    /** From here on, Java writes a whole number with an exponent. */
    private static final double PLAIN_BELOW = 1e7;

    private final Format format;
    private final StringBuilder text = new StringBuilder();
    private final StringBuilder bucket = new StringBuilder();
    private String name = "";

    /** Empty once it has been written. */
    private String header = "";

    TextWriter(Format format) {
        this.format = format;
    }

    @Override
    public void begin(MetricFamily<?> family) {
        MetricMetadata about = family.metric().metadata();
        String kind = family.kind().name().toLowerCase(Locale.ROOT);
        String base = about.getName();
        name = family.kind() == MetricFamily.Kind.COUNTER ? base + "_total" : base;
        header = format == Format.OPEN_METRICS
                ? comment("TYPE", base, kind)
                        + (about.hasUnit() ? comment("UNIT", base, String.valueOf(about.getUnit())) : "")
                        + comment("HELP", base, String.valueOf(about.getHelp()))
                : comment("HELP", name, String.valueOf(about.getHelp())) + comment("TYPE", name, kind);
    }

    @Override
    public void value(double value, Label... labels) {
        startLine("", labels);
        endLine(value);
    }

    @Override
    public void histogram(Distribution samples, Label... labels) {
        writeHeader();
        bucket.setLength(0);
        appendLabels(bucket.append(name).append("_bucket{"), labels).append(",le=\"");
        String start = bucket.toString();
        long[] counts = samples.classicCounts();
        long total = 0;
        String ending = "\"} 0\n";
        for (int index = 0; index < counts.length; index++) {
            if (counts[index] > 0) {
                total += counts[index];
                ending = "\"} " + total + "\n";
            }
            text.append(start).append(samples.scale().boundLabel(index)).append(ending);
        }
        startLine("_count", labels);
        text.append(total).append('\n');
        startLine("_sum", labels);
        endLine(samples.sumSeconds());
    }

    @Override
    public boolean isFull() {
        return text.length() >= PIECE_CHARS;
    }

    @Override
    public byte[] take() {
        byte[] piece = text.toString().getBytes(UTF_8);
        text.setLength(0);
        return piece;
    }

    @Override
    public byte[] finish(MetricSnapshots last) {
        text.append(new String(format.encode(last), UTF_8));
        return take();
    }

    private void writeHeader() {
        text.append(header);
        header = "";
    }

    private void startLine(String suffix, Label[] labels) {
        writeHeader();
        text.append(name).append(suffix);
        if (labels.length > 0) {
            appendLabels(text.append('{'), labels).append('}');
        }
        text.append(' ');
    }

    private void endLine(double value) {
        long whole = (long) value;
        if ((double) whole == value && Math.abs(value) < PLAIN_BELOW) {
            text.append(whole).append(".0\n");
        } else {
            text.append(value).append('\n');
        }
    }

    private static StringBuilder appendLabels(StringBuilder to, Label[] labels) {
        to.append(labels[0].text());
        for (int at = 1; at < labels.length; at++) {
            to.append(',').append(labels[at].text());
        }
        return to;
    }

    private static String comment(String keyword, String metric, String value) {
        return "# " + keyword + " " + metric + " " + value + "\n";
    }
}
