package io.ballast.control.api;

/**
 * Why a source of backends is failing. The last good list serves meanwhile.
 *
 * @param sinceEpochMs when it began to fail, for this or an earlier reason
 */
public record SourceProblem(String reason, long sinceEpochMs) {
    public static final String NO_ANSWER = "it has not answered yet";

    /** Whether the source has only just been asked, which is no fault unless it lasts. */
    public boolean isFirstWait() {
        return reason.equals(NO_ANSWER);
    }
}
