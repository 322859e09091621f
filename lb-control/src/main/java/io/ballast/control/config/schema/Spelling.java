package io.ballast.control.config.schema;

import java.util.Collection;
import java.util.Locale;
import java.util.Optional;

/** Recognises names however they were typed, and suggests one for a near miss. */
public final class Spelling {
    private Spelling() {}

    /** Returns "did you mean 'x'?" if a name is close to the word, and otherwise lists the names. */
    public static String suggest(String word, Collection<String> names) {
        return closest(word, names)
                .map(name -> "did you mean '" + name + "'?")
                .orElseGet(() -> "choose from " + String.join(", ", names));
    }

    /** The name that the word is most likely a typo for, if any is close. */
    public static Optional<String> closest(String word, Collection<String> names) {
        String typed = normal(word);
        String closest = null;
        int fewestEdits = Math.min(3, Math.max(1, typed.length() / 3)) + 1;
        for (String name : names) {
            int edits = edits(typed, normal(name));
            if (edits < fewestEdits) {
                fewestEdits = edits;
                closest = name;
            }
        }
        return Optional.ofNullable(closest);
    }

    /** Letter case, and {@code _} or a space for {@code -}, make no difference to a name. */
    public static String normal(String name) {
        return name.strip().toLowerCase(Locale.ROOT).replace('_', '-').replace(' ', '-');
    }

    /** Counts insertions, deletions, replacements and swaps of neighbours. */
    private static int edits(String from, String to) {
        if (Math.abs(from.length() - to.length()) > 3) {
            return Integer.MAX_VALUE;
        }
        int[][] cost = new int[from.length() + 1][to.length() + 1];
        for (int i = 0; i <= from.length(); i++) {
            for (int j = 0; j <= to.length(); j++) {
                if (i == 0 || j == 0) {
                    cost[i][j] = i + j;
                    continue;
                }
                int replace = cost[i - 1][j - 1] + (from.charAt(i - 1) == to.charAt(j - 1) ? 0 : 1);
                cost[i][j] = Math.min(replace, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
                if (i > 1
                        && j > 1
                        && from.charAt(i - 1) == to.charAt(j - 2)
                        && from.charAt(i - 2) == to.charAt(j - 1)) {
                    cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
                }
            }
        }
        return cost[from.length()][to.length()];
    }
}
