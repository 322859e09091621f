package io.ballast.control.cli;

import java.util.ArrayList;
import java.util.List;

/** Rows of text in aligned columns. */
final class TextTable {
    private static final String GAP = "  ";

    private final String indent;
    private final String alignments;
    private final int[] widths;
    private final List<String[]> rows = new ArrayList<>();

    /** {@code alignments} has one character for each column: {@code <} for left, {@code >} for right. */
    TextTable(String indent, String alignments) {
        this.indent = indent;
        this.alignments = alignments;
        this.widths = new int[alignments.length()];
    }

    void add(String... cells) {
        String[] row = new String[widths.length];
        for (int column = 0; column < widths.length; column++) {
            row[column] = Terminal.escape(cells[column]);
            widths[column] = Math.max(widths[column], row[column].length());
        }
        rows.add(row);
    }

    List<String> lines() {
        List<String> lines = new ArrayList<>();
        for (String[] row : rows) {
            StringBuilder line = new StringBuilder(indent);
            for (int column = 0; column < widths.length; column++) {
                String padding = " ".repeat(widths[column] - row[column].length());
                boolean right = alignments.charAt(column) == '>';
                line.append(right ? padding : row[column])
                        .append(right ? row[column] : padding)
                        .append(GAP);
            }
            lines.add(line.toString().stripTrailing());
        }
        return lines;
    }
}
