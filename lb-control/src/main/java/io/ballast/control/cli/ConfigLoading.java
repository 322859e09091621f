package io.ballast.control.cli;

import io.ballast.control.config.Config;
import io.ballast.control.config.Configs;
import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.schema.Problem;

/** Shows a configuration's problems and warnings, in the same way for {@code run} and {@code check}. */
final class ConfigLoading {
    interface Source {
        Configs.Checked read() throws ConfigException;
    }

    private ConfigLoading() {}

    static Config load(Source source, Terminal terminal) {
        try {
            Configs.Checked checked = source.read();
            checked.warnings().forEach(warning -> terminal.warn(warning.toString()));
            return checked.config();
        } catch (ConfigException e) {
            throw new Failure(
                    Failure.BAD_INPUT,
                    e.problems().stream().map(Problem::toString).toList());
        }
    }
}
