package io.ballast.control.config.schema;

import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A text that no log, difference, error or reply may show. Only {@link #reveal} gives it, so it cannot be printed by accident. */
public final class Secret {
    public static final String MASK = "(hidden)";

    private final String text;
    private final boolean printedByCheck;

    private Secret(String text, boolean printedByCheck) {
        this.text = text;
        this.printedByCheck = printedByCheck;
    }

    /** A password or a header's value. */
    public static Secret of(String text) {
        return new Secret(text, false);
    }

    /** What a health check sends. It may hold a password, but {@code check --json} prints it as the file has it. */
    public static Secret sentText(String text) {
        return new Secret(text, true);
    }

    public String reveal() {
        return text;
    }

    /** What {@code check --json} prints for a literal. */
    public String forCheck() {
        return printedByCheck ? text : MASK;
    }

    /** What {@code check --json} prints for a text with references. A variable's default would be a literal password. */
    public String forCheck(String written) {
        if (printedByCheck) {
            return written;
        }
        boolean hasReference =
                Pattern.compile("(?<!\\$)\\$\\{(?:env|file):").matcher(written).find();
        return hasReference ? written.replaceAll("(\\$\\{env:[\\w.]+:-)[^}]+", "$1" + MASK) : MASK;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Secret that && text.equals(that.text);
    }

    @Override
    public int hashCode() {
        return text.hashCode();
    }

    @Override
    public String toString() {
        return MASK;
    }
}
