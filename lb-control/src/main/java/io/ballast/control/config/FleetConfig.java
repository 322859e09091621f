package io.ballast.control.config;

import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * The fleet that a balancer is a node of. It names the files that hold secrets, and holds none itself.
 *
 * @param etcd a scheme, a host and a port each; never empty
 * @param user present exactly if {@code passwordFile} is
 * @param caFile empty to trust what the JDK does
 * @param certFile present exactly if {@code keyFile} is
 */
public record FleetConfig(
        List<URI> etcd,
        String name,
        String node,
        Optional<String> user,
        Optional<Path> passwordFile,
        Optional<Path> caFile,
        Optional<Path> certFile,
        Optional<Path> keyFile) {}
