package io.ballast.bench.scale;

import io.ballast.bench.rig.Numbers;
import java.util.List;

/** A measured value, whose name has its unit. */
record Figure(String name, double value) {
    /** A Markdown table of the same figures from two runs, with the second over the first. */
    static String compare(String title, String firstName, List<Figure> first, String secondName, List<Figure> second) {
        StringBuilder table =
                new StringBuilder(Numbers.row(title, firstName, secondName, "Ratio")).append("|---|--:|--:|--:|\n");
        for (int index = 0; index < first.size(); index++) {
            double one = first.get(index).value();
            double other = second.get(index).value();
            table.append(Numbers.row(
                    first.get(index).name(),
                    Numbers.decimal(one, 3),
                    Numbers.decimal(other, 3),
                    Numbers.decimal(other / one, 2)));
        }
        return table.toString();
    }
}
