package io.ballast.control.cli;

import io.ballast.control.api.Event;
import io.ballast.control.api.EventList;
import io.ballast.control.api.Json;
import io.ballast.control.api.Routes;
import java.util.List;

/** {@code ballast events}. */
final class EventsCommand implements Command {
    private static final long FOLLOW_PERIOD_MS = 250;
    private static final int KIND_WIDTH = "discovery".length();

    @Override
    public void declare(CommandSyntax syntax) {
        syntax.optionalParameter("SERVICE", "Only this service's, and those of the whole balancer.");
        syntax.flag("--follow", "Print each new event too, until Ctrl-C. With --json, print one line for each.");
        syntax.json();
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        ControlClient client = new ControlClient(arguments.stateDirectory(), ControlClient.QUERY_TIMEOUT);
        EventList list = fetch(client, arguments, 0);
        if (arguments.has("--follow")) {
            follow(list, client, arguments, terminal);
        } else if (arguments.json()) {
            terminal.printJson(list);
        } else {
            terminal.print(list.events().isEmpty() ? List.of("there are no events") : lines(list, false));
        }
    }

    private static void follow(EventList first, ControlClient client, Arguments arguments, Terminal terminal) {
        try {
            for (EventList list = first; ; ) {
                terminal.print(lines(list, arguments.json()));
                long seen = list.last();
                Thread.sleep(FOLLOW_PERIOD_MS);
                list = fetch(client, arguments, seen);
                if (list.last() < seen) {
                    list = fetch(client, arguments, 0); // The balancer has been restarted.
                } else if (list.first() > seen + 1) {
                    terminal.warn((list.first() - seen - 1) + " events came too fast to be shown; the log has them");
                }
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private static EventList fetch(ControlClient client, Arguments arguments, long after) {
        Query query = new Query(Routes.EVENTS)
                .with(Routes.SERVICE_PARAMETER, arguments.optionalParameter(0))
                .with(Routes.AFTER_PARAMETER, Long.toString(after));
        return client.get(query.toString(), EventList.class);
    }

    private static List<String> lines(EventList list, boolean json) {
        return list.events().stream()
                .map(event -> json ? Json.write(event) : line(event))
                .toList();
    }

    private static String line(Event event) {
        return Figures.clock(event.epochMs()) + "  " + event.kind()
                + " ".repeat(Math.max(0, KIND_WIDTH - event.kind().length())) + "  " + event.message();
    }
}
