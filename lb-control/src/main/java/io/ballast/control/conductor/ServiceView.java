package io.ballast.control.conductor;

import io.ballast.control.config.ServiceConfig;
import io.ballast.control.state.DesiredService;
import io.ballast.dataplane.route.Service;
import java.util.List;

/**
 * A service in a {@link View}.
 *
 * @param service has the live counts
 * @param generation how many snapshots it has published
 * @param tableBuildNs how long its current tables took to build
 */
public record ServiceView(
        Service service,
        DesiredService desired,
        long generation,
        long tableBuildNs,
        List<BackendView> backends,
        Shares shares) {

    public ServiceConfig config() {
        return desired.config();
    }
}
