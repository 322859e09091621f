package io.ballast.control.api;

/**
 * The resets have begun.
 *
 * @param closing how many connections were open
 */
public record CloseResult(long closing) {}
