package io.ballast.control.process;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.CheckedConfig;
import io.ballast.control.config.Config;
import java.nio.file.Path;
import java.util.Optional;

/**
 * How a balancer is to be started.
 *
 * @param file where the configuration came from; only with one are edits stored and reloads possible
 * @param takeover replaces the balancer that has the state directory, if one does
 * @param stopsOnHangup SIGHUP stops it, where it would otherwise reload
 */
public record StartOptions(
        CheckedConfig checked, Optional<Path> file, boolean takeover, boolean stopsOnHangup, StateDirectory directory) {
    Config config() {
        return checked.config();
    }

    /** For a balancer that lives no longer than its terminal. */
    public static StartOptions temporary(Config config, Path stateDirectory) {
        return new StartOptions(
                CheckedConfig.of(config), Optional.empty(), false, true, StateDirectory.of(stateDirectory));
    }
}
