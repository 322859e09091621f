package io.ballast.control.cli;

import io.ballast.control.api.EditPreview;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.Routes;
import io.ballast.control.api.ShareChange;
import io.ballast.control.config.BackendSettings;
import java.util.List;
import java.util.Optional;

/** {@code ballast backend add}, {@code weight}, {@code drain}, {@code enable} and {@code remove}. */
final class EditCommand implements Command {
    private static final List<String> WAIT_OPTIONS = List.of("--wait", "--timeout", "--close-over");
    private static final String WEIGHT =
            "Its share relative to the others, from 0 to " + BackendSettings.MAX_WEIGHT + ".";

    private final Action action;

    EditCommand(Action action) {
        this.action = action;
    }

    @Override
    public void declare(CommandSyntax syntax) {
        syntax.parameter("SERVICE", "The service's name; one started from flags is called 'default'.");
        syntax.parameter("ADDR", "The backend, as HOST:PORT.");
        if (action == Action.WEIGHT) {
            syntax.parameter("WEIGHT", WEIGHT);
        } else if (action == Action.ADD) {
            syntax.option("--weight", "WEIGHT", WEIGHT + " Default: " + BackendSettings.DEFAULT.weight() + ".");
        } else if (action == Action.ENABLE) {
            Enable.declare(syntax);
        } else {
            Drain.declare(syntax);
        }
        syntax.flag("--dry-run", "Show the flows that would move and the new shares, and change nothing.");
        syntax.json();
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        Optional<String> weight =
                action == Action.WEIGHT ? arguments.optionalParameter(2) : arguments.option("--weight");
        EditRequest request = new EditRequest(
                action,
                arguments.parameter(0),
                arguments.backend(arguments.parameter(1)),
                weight.map(text -> arguments.number("the weight", text, 0, BackendSettings.MAX_WEIGHT))
                        .orElse(null));
        ControlClient client = new ControlClient(arguments.stateDirectory(), ControlClient.CHANGE_TIMEOUT);
        Optional<String> waiting = WAIT_OPTIONS.stream().filter(arguments::has).findFirst();
        if (waiting.isPresent()) {
            if (arguments.has("--dry-run")) {
                throw arguments.misuse(waiting.get() + " cannot be combined with --dry-run; leave one out");
            }
            if (action == Action.ENABLE) {
                new Enable(client, request, arguments).run(arguments.json(), terminal);
            } else {
                new Drain(client, request, arguments).run(arguments.json(), terminal);
            }
            return;
        }
        if (arguments.has("--dry-run")) {
            String path = Routes.EDITS + "?" + Routes.DRY_RUN_PARAMETER + "=true";
            print(client.post(path, request, EditPreview.class), arguments, terminal);
            return;
        }
        EditResult result = client.post(Routes.EDITS, request, EditResult.class);
        if (arguments.json()) {
            terminal.printJson(result);
        } else {
            print(result, terminal);
        }
    }

    static void print(EditResult result, Terminal terminal) {
        terminal.print(result.message());
        FleetCommand.print(result.fleet(), terminal);
        result.warnings().forEach(terminal::warn);
    }

    private static void print(EditPreview preview, Arguments arguments, Terminal terminal) {
        if (arguments.json()) {
            terminal.printJson(preview);
            return;
        }
        terminal.print(preview.message());
        terminal.print(Figures.percent(preview.moved()) + " of flows would move. This was a dry run: nothing changed.");
        TextTable table = new TextTable("  ", "<>>");
        table.add("BACKEND", "BEFORE", "AFTER");
        for (ShareChange share : preview.shares()) {
            table.add(share.address(), Figures.percent(share.before()), Figures.percent(share.after()));
        }
        terminal.print(table.lines());
        preview.warnings().forEach(terminal::warn);
    }
}
