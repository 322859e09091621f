package io.ballast.control.cli;

import io.ballast.control.config.CheckedConfig;
import io.ballast.control.config.Config;
import io.ballast.control.config.Configs;
import java.nio.file.Path;

/** {@code ballast check}. */
final class CheckCommand implements Command {
    @Override
    public void declare(CommandSyntax syntax) {
        syntax.parameter("FILE", "A configuration in YAML or JSON.");
        syntax.flag(
                "--json",
                "Print the configuration with its defaults filled in. The output is a valid file, with references as written and passwords masked.");
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        Path file = arguments.path("FILE", arguments.parameter(0));
        CheckedConfig checked = ConfigLoading.load(() -> Configs.fromFile(file), terminal);
        Config config = checked.config();
        if (checked.hasExpiredCertificate()) {
            throw new Failure(
                    Failure.BAD_INPUT,
                    file + " names an expired certificate; a balancer would start with it, but peers would refuse it");
        }
        if (arguments.json()) {
            terminal.printJson(checked.describe());
        } else {
            int backends = config.services().stream()
                    .mapToInt(service -> service.backends().size())
                    .sum();
            terminal.print(file + " is valid: "
                    + Figures.count(config.services().size(), "service") + ", " + Figures.count(backends, "backend"));
        }
    }
}
