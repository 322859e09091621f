package io.ballast.control.api;

/**
 * One backend entry in which the running balancer differs from its file.
 *
 * @param file what the file says, for a person, such as "absent" or "weight 1"
 * @param edited what stands instead, such as "removed" or "weight 3, draining"
 */
public record EditSummary(String service, String address, String file, String edited) {}
