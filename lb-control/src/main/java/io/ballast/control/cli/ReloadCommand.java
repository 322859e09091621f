package io.ballast.control.cli;

import io.ballast.control.api.ReloadResult;
import io.ballast.control.api.Routes;
import java.util.List;

/** {@code ballast reload}. */
final class ReloadCommand implements Command {
    @Override
    public void declare(CommandSyntax syntax) {
        syntax.json();
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        ReloadResult result = new ControlClient(arguments.stateDirectory(), ControlClient.CHANGE_TIMEOUT)
                .post(Routes.RELOAD, ReloadResult.class);
        if (arguments.json()) {
            terminal.printJson(result);
            return;
        }
        terminal.print(result.changes().isEmpty() ? List.of("nothing changed") : result.changes());
        if (!result.needsRestart().isEmpty()) {
            terminal.print("needs a restart: " + String.join(", ", result.needsRestart()));
        }
        result.warnings().forEach(terminal::warn);
    }
}
