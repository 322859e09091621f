package io.ballast.control.cli;

import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.Routes;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.HostPort;
import java.time.Duration;
import java.util.Optional;

/** {@code ballast backend add}, {@code weight}, {@code drain}, {@code enable} and {@code remove}. */
final class EditCommand implements Command {
    /** An edit may wait for DNS, and for a first health check. */
    private static final Duration TIMEOUT = Duration.ofSeconds(60);

    private static final String WEIGHT =
            "Its share relative to the others, from 0 to " + BackendConfig.MAX_WEIGHT + ".";

    private final Action action;

    EditCommand(Action action) {
        this.action = action;
    }

    @Override
    public void declare(Syntax syntax) {
        syntax.parameter("SERVICE", "The service's name; one started from flags is called 'default'.");
        syntax.parameter("ADDR", "The backend, as HOST:PORT.");
        if (action == Action.WEIGHT) {
            syntax.parameter("WEIGHT", WEIGHT);
        } else if (action == Action.ADD) {
            syntax.option("--weight", "WEIGHT", WEIGHT + " Default: " + BackendConfig.DEFAULT_WEIGHT + ".");
        }
        syntax.json();
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        Optional<String> weight =
                action == Action.WEIGHT ? arguments.optionalParameter(2) : arguments.option("--weight");
        EditRequest request = new EditRequest(
                action,
                arguments.parameter(0),
                address(arguments),
                weight.map(text -> arguments.number("the weight", text, 0, BackendConfig.MAX_WEIGHT))
                        .orElse(null));
        EditResult result =
                new ControlClient(arguments.stateDirectory(), TIMEOUT).post(Routes.EDITS, request, EditResult.class);
        if (arguments.json()) {
            terminal.printJson(result);
        } else {
            terminal.print(result.message());
            result.warnings().forEach(terminal::warn);
        }
    }

    private static String address(Arguments arguments) {
        try {
            return HostPort.parseBackend(arguments.parameter(1)).toString();
        } catch (IllegalArgumentException e) {
            throw arguments.misuse(String.valueOf(e.getMessage()));
        }
    }
}
