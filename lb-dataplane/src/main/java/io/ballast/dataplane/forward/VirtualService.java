package io.ballast.dataplane.forward;

import io.ballast.core.flow.Endpoint;
import java.util.List;

/**
 * Where a service takes clients, and how it forwards them.
 *
 * @param addresses {@code 0.0.0.0} stands for this machine's IPv4 addresses, and {@code ::} for those of both families
 */
public record VirtualService(String name, Forwarding forwarding, List<Endpoint> addresses) {}
