package io.ballast.bench.footprint;

import io.ballast.bench.rig.Numbers;

/** A measured figure, and the most that it should be. */
record Measurement(String name, double value, double limit, String unit, String detail) {
    static final String HEADER = """
            | Figure | Measured | Target | Met | Detail |
            |---|--:|--:|---|---|
            """;

    String row() {
        return Numbers.row(
                name,
                Numbers.decimal(value, 2) + " " + unit,
                "≤ " + Numbers.decimal(limit, limit < 1 ? 1 : 0) + " " + unit,
                value <= limit ? "yes" : "NO",
                detail);
    }
}
