package io.ballast.bench.footprint;

import io.ballast.bench.rig.Figures;

/** A measured figure, and the most that it should be. */
record Finding(String name, double value, double limit, String unit, String detail) {
    static final String HEADER = """
            | Figure | Measured | Target | Met | Detail |
            |---|--:|--:|---|---|
            """;

    String row() {
        return Figures.row(
                name,
                Figures.decimal(value, 2) + " " + unit,
                "≤ " + Figures.decimal(limit, limit < 1 ? 1 : 0) + " " + unit,
                value <= limit ? "yes" : "NO",
                detail);
    }
}
