package io.ballast.control.api;

/** One backend's fraction of new flows, now and after an edit. */
public record ShareChange(String address, double before, double after) {}
