package io.ballast.control.cli;

import io.ballast.control.api.ConnectionEntry;
import io.ballast.control.api.ConnectionList;
import io.ballast.control.api.Routes;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** {@code ballast connections}. */
final class ConnectionsCommand implements Command {
    @Override
    public void declare(CommandSyntax syntax) {
        syntax.optionalParameter("SERVICE", "Only this service's connections.");
        syntax.option("--backend", "ADDR", "Only the connections to this backend.");
        syntax.option(
                "--limit",
                "N",
                "List the oldest N, up to " + ConnectionList.MAX_LIMIT + ". Default: " + ConnectionList.DEFAULT_LIMIT
                        + ".");
        syntax.json();
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        int limit = arguments
                .option("--limit")
                .map(text -> arguments.number("--limit", text, 0, ConnectionList.MAX_LIMIT))
                .orElse(ConnectionList.DEFAULT_LIMIT);
        Query query = new Query(Routes.CONNECTIONS)
                .with(Routes.SERVICE_PARAMETER, arguments.optionalParameter(0))
                .with(Routes.BACKEND_PARAMETER, arguments.option("--backend").map(arguments::backend))
                .with(Routes.LIMIT_PARAMETER, Integer.toString(limit));
        ConnectionList list = new ControlClient(arguments.stateDirectory(), ControlClient.QUERY_TIMEOUT)
                .get(query.toString(), ConnectionList.class);
        if (arguments.json()) {
            terminal.printJson(list);
            return;
        }
        int listed = list.connections().size();
        if (listed > 0) {
            terminal.print(table(list).lines());
        }
        boolean cut = listed > 0 && listed < list.total();
        terminal.print(Figures.count(list.total(), "open connection")
                + (cut ? "; the list has the oldest " + listed + " (see --limit)" : ""));
    }

    private static TextTable table(ConnectionList list) {
        TextTable table = new TextTable("", "<<<>>>");
        table.add("SERVICE", "CLIENT", "BACKEND", "AGE", "TO-BACKEND", "TO-CLIENT");
        for (ConnectionEntry connection : list.connections()) {
            table.add(
                    connection.service(),
                    connection.client(),
                    ifKnown(connection.backend(), address -> address),
                    ifKnown(connection.ageSeconds(), seconds -> Figures.age(seconds.longValue())),
                    ifKnown(connection.bytesToBackend(), Figures::bytes),
                    ifKnown(connection.bytesToClient(), Figures::bytes));
        }
        return table;
    }

    private static <T> String ifKnown(@Nullable T value, Function<T, String> format) {
        return value == null ? "-" : format.apply(value);
    }
}
