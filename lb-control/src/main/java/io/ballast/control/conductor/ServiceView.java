package io.ballast.control.conductor;

import io.ballast.control.config.BackendReference;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.state.BackendSpec;
import io.ballast.control.state.DesiredService;
import io.ballast.dataplane.route.Service;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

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

    /** The entry that has this {@code name} in the file, or had it and is still leaving. */
    public Optional<BackendReference> entryNamed(String name) {
        Optional<String> wanted = Optional.of(name);
        return Stream.concat(
                        config().backends().stream()
                                .filter(each -> each.name().equals(wanted))
                                .map(each -> each.address().value()),
                        backends.stream()
                                .map(BackendView::spec)
                                .filter(each -> each.name().equals(wanted))
                                .map(BackendSpec::entry))
                .findFirst();
    }

    public ServiceConfig config() {
        return desired.config();
    }
}
