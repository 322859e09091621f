package io.ballast.control.cli;

import io.ballast.control.api.FleetNode;
import io.ballast.control.api.Rollout;
import io.ballast.control.api.Routes;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** {@code ballast fleet status}. */
final class FleetCommand implements Command {
    @Override
    public void declare(CommandSyntax syntax) {
        syntax.json();
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        List<FleetNode> nodes = new ControlClient(arguments.stateDirectory(), ControlClient.CHANGE_TIMEOUT)
                .getList(Routes.FLEET, FleetNode.class);
        if (arguments.json()) {
            terminal.printJson(nodes);
            return;
        }
        TextTable table = new TextTable("", "<<><<<");
        table.add("NODE", "VERSION", "REVISION", "SERVICE", "TABLE", "DISAGREES");
        Set<String> dissenters = new HashSet<>();
        for (FleetNode node : nodes) {
            node.services().forEach((name, service) -> {
                table.add(
                        node.node(),
                        node.version(),
                        Long.toString(node.revision()),
                        name,
                        service.fingerprint(),
                        why(service));
                if (!service.disagrees().isEmpty()) {
                    dissenters.add(node.node());
                }
            });
        }
        terminal.print(table.lines());
        terminal.print(Figures.count(nodes.size(), "node")
                + (dissenters.isEmpty() ? ", in agreement" : ", " + dissenters.size() + " in disagreement"));
    }

    /** Says which nodes have a change, if there is a fleet. */
    static void print(@Nullable Rollout rollout, Terminal terminal) {
        if (rollout != null) {
            terminal.print(
                    "revision " + rollout.revision() + " is in force on " + String.join(", ", rollout.applied()));
            if (!rollout.pending().isEmpty()) {
                terminal.warn("not known to be in force on " + String.join(", ", rollout.pending())
                        + "; see 'ballast fleet status'");
            }
        }
    }

    private static String why(FleetNode.ServiceTable service) {
        List<String> reasons = new ArrayList<>();
        for (FleetNode.Reason reason : service.disagrees()) {
            reasons.add(
                    switch (reason) {
                        case FILE -> "another file";
                        case REVISION -> "another revision";
                        case DNS -> "other answers from DNS";
                        case HEALTH ->
                            "another view of health ("
                                    + (service.notUp().isEmpty()
                                            ? "all are up"
                                            : "not up: " + String.join(", ", service.notUp()))
                                    + ")";
                    });
        }
        return String.join("; ", reasons);
    }
}
