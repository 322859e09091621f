package io.ballast.dataplane.route;

/**
 * A backend as one snapshot sees it.
 *
 * @param serving whether it may be given new connections; never at weight 0
 * @param maxConnections or {@link io.ballast.dataplane.model.Admission#UNLIMITED}
 * @param dead it is down, and not even tried as a last resort
 */
public record Target(Backend backend, int weight, boolean serving, int maxConnections, boolean dead) {
    public Target(Backend backend, int weight, boolean serving, int maxConnections) {
        this(backend, weight, serving, maxConnections, false);
    }
}
