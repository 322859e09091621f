package io.ballast.control.cli;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.tools.importer.Format;
import io.ballast.control.tools.importer.Import;
import io.ballast.control.tools.importer.model.Note;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Collectors;

/** {@code ballast import}. */
final class ImportCommand implements Command {
    public record JsonResult(boolean complete, String yaml, List<JsonNote> notes) {}

    public record JsonNote(String file, int line, String kind, String subject, String reason) {
        static JsonNote of(Note note) {
            return new JsonNote(
                    note.origin().fileName(),
                    note.origin().line(),
                    note.kind().name().toLowerCase(Locale.ROOT),
                    note.subject(),
                    note.reason());
        }
    }

    @Override
    public void declare(CommandSyntax syntax) {
        syntax.parameter("FILE", "HAProxy's or nginx's configuration.");
        syntax.option("--from", "PROGRAM", "haproxy or nginx. Default: the one that the file looks like.");
        syntax.json();
        syntax.examples("  ballast import /etc/haproxy/haproxy.cfg > ballast.yaml");
    }

    @Override
    public void run(Arguments arguments, Terminal terminal) {
        Path file = arguments.path("FILE", arguments.parameter(0));
        Import result;
        try {
            result = Import.of(file, format(arguments));
        } catch (ConfigException e) {
            throw ConfigLoading.failure(e);
        }
        if (arguments.json()) {
            terminal.printJson(new JsonResult(
                    result.isComplete(),
                    result.lines().stream().map(line -> line + "\n").collect(Collectors.joining()),
                    result.notes().stream().map(JsonNote::of).toList()));
        } else {
            terminal.print(result.lines());
        }
        terminal.printError(result.notes().stream().map(Note::toString).toList());
        if (result.liveServices() == 0) {
            throw new Failure(Failure.FAILED, file + " has no service that could be carried over");
        }
        if (!result.isComplete()) {
            throw new Failure(
                    Failure.FAILED,
                    "the lines marked 'not carried' affect traffic, so what they reach is a comment or absent; settle each");
        }
    }

    private static Optional<Format> format(Arguments arguments) {
        return arguments
                .option("--from")
                .map(name -> Arrays.stream(Format.values())
                        .filter(format -> format.toString().equalsIgnoreCase(name))
                        .findAny()
                        .orElseThrow(() -> arguments.misuse("--from takes haproxy or nginx, not '" + name + "'")));
    }
}
