package io.ballast.control.process;

import io.ballast.control.config.CheckedConfig;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.config.Config;
import java.nio.file.Path;
import java.util.Optional;

/**
 * How a balancer is to be started.
 *
 * @param file where the configuration came from; only with one are edits stored and reloads possible
 * @param takeover replaces the balancer that has the state directory, if one does
 */
public record StartOptions(CheckedConfig checked, Optional<Path> file, boolean takeover, StateDirectory directory) {
    Config config() {
        return checked.config();
    }

    public static StartOptions withoutFile(Config config, Path stateDirectory) {
        return new StartOptions(CheckedConfig.of(config), Optional.empty(), false, StateDirectory.of(stateDirectory));
    }
}
