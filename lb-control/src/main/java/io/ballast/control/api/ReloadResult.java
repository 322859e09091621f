package io.ballast.control.api;

import java.util.List;

/**
 * A reload that is in force on every worker. One that is refused is an {@link ApiError} with the file's problems.
 *
 * @param changes what changed, a line each, for a person; empty if nothing did
 * @param needsRestart the keys of the settings that differ in the file, and keep their old values until a restart
 */
public record ReloadResult(List<String> changes, List<String> needsRestart, List<String> warnings) {}
