package io.ballast.control.health;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Searches with patterns on the control loop. All searches of one instance together may take about a millisecond. */
final class BoundedSearch {
    /** There is no match, but more text could bring one. */
    static final int NOT_YET = -1;

    /** No more text can bring a match. */
    static final int NEVER = -2;

    static final int TOO_COSTLY = -3;

    private static final int MAX_READS = 300_000;

    private int readsLeft = MAX_READS;

    /** The index after the first match, or one of the constants. */
    int endOfMatch(Pattern pattern, String text) {
        Matcher matcher = pattern.matcher(new CountedText(text));
        try {
            if (matcher.find()) {
                return matcher.end();
            }
            return matcher.hitEnd() ? NOT_YET : NEVER;
        } catch (ExhaustedException | StackOverflowError e) {
            return TOO_COSTLY;
        }
    }

    private final class CountedText implements CharSequence {
        private final String text;

        CountedText(String text) {
            this.text = text;
        }

        @Override
        public char charAt(int index) {
            if (--readsLeft < 0) {
                throw new ExhaustedException();
            }
            return text.charAt(index);
        }

        @Override
        public int length() {
            return text.length();
        }

        @Override
        public CharSequence subSequence(int start, int end) {
            return new CountedText(text.substring(start, end));
        }

        @Override
        public String toString() {
            return text;
        }
    }

    private static final class ExhaustedException extends RuntimeException {
        private static final long serialVersionUID = 1;

        ExhaustedException() {
            super(null, null, false, false);
        }
    }
}
