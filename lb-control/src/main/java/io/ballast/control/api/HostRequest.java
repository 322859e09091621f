package io.ballast.control.api;

/**
 * Drains or enables every backend on a host, in every service.
 *
 * @param host an IP address or a name, without a port
 */
public record HostRequest(EditRequest.Action action, String host) {}
