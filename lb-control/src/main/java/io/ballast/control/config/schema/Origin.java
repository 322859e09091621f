package io.ballast.control.config.schema;

/**
 * Where something was written.
 *
 * @param source a file's name, or a flag such as {@code --listen}
 * @param line counted from 1; 0 for a flag or for a file as a whole
 */
public record Origin(String source, int line) {
    /** {@code ballast.yaml:12}, or the source alone. */
    @Override
    public String toString() {
        return line == 0 ? source : source + ":" + line;
    }
}
