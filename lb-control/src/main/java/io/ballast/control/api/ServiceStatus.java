package io.ballast.control.api;

import java.util.List;

/**
 * One service in a {@link Status}.
 *
 * @param generation how many snapshots the service has published
 * @param active connections open now
 * @param connections connections accepted since the start
 */
public record ServiceStatus(
        String name,
        List<String> listen,
        String forwarding,
        String protocol,
        String algorithm,
        String hash,
        long generation,
        long active,
        long connections,
        List<BackendStatus> backends) {}
