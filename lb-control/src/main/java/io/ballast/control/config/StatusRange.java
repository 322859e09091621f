package io.ballast.control.config;

/** HTTP statuses from the first to the last, both included. */
public record StatusRange(int first, int last) {
    public boolean contains(int status) {
        return status >= first && status <= last;
    }

    @Override
    public String toString() {
        return first == last ? Integer.toString(first) : first + "-" + last;
    }
}
