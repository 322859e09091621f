package io.ballast.control.importer;

import io.ballast.control.config.Configs;
import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.schema.Origin;
import io.ballast.control.config.schema.Problem;
import io.ballast.control.config.yaml.FileText;
import io.ballast.control.importer.model.ImportedService;
import io.ballast.control.importer.model.Note;
import io.ballast.control.importer.model.TooLarge;
import io.ballast.control.importer.model.Translation;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Makes a file that {@code check} accepts. A service that it refuses is written as a comment, whole: without the refused
 * key, which may be its certificate or its {@code allow}, it could serve clients that it should not.
 */
final class CheckedOutput {
    private static final String SOURCE = "the new file";
    /** Parts of a problem that name a line which nobody sees, or quote a value that may be a secret. */
    private static final Pattern LEFT_OUT = Pattern.compile(" (?:\\(|at )" + SOURCE + ":\\d+\\)?|, but found '(?s:.*)");

    private final Translation translation;
    private final Map<String, ImportedService> accepted = new LinkedHashMap<>();
    private final List<ImportedService> refused = new ArrayList<>();

    private CheckedOutput(Translation translation) {
        this.translation = translation;
    }

    /** Empty if no service is accepted, since a file must have one. */
    static List<String> of(Translation translation, Origin input) throws ConfigException {
        CheckedOutput output = new CheckedOutput(translation);
        // Each is checked alone first, since some problems hide all others.
        for (ImportedService service : translation.services()) {
            output.accepted.put(service.name(), service);
            problems(new Layout(Map.of(), List.of(service))).forEach(problem -> output.refuse(service, problem));
        }
        while (!output.accepted.isEmpty()) {
            Layout layout = new Layout(translation.process().asMap(), List.copyOf(output.accepted.values()));
            List<Problem> problems = problems(layout);
            if (problems.isEmpty()) {
                return output.withComments(layout);
            }
            output.refuseAll(problems, layout, input);
        }
        return List.of();
    }

    private void refuseAll(List<Problem> problems, Layout layout, Origin input) throws ConfigException {
        int before = accepted.size();
        for (Problem problem : problems) {
            layout.serviceAt(problem.origin().line()).ifPresent(service -> refuse(service, problem));
        }
        if (accepted.size() == before) {
            throw new ConfigException(
                    input, "the result would not be valid: " + problems.get(0).message());
        }
    }

    private void refuse(ImportedService service, Problem problem) {
        if (accepted.remove(service.name()) != null) {
            refused.add(service);
        }
        translation.note(
                service.origin(),
                Note.Kind.NOT_CARRIED,
                "service " + service.name(),
                LEFT_OUT.matcher(problem.message()).replaceAll(""));
    }

    private List<String> withComments(Layout layout) {
        List<String> lines = new ArrayList<>();
        translation.notes().forEach(note -> lines.add(YamlLines.comment(note.toString())));
        if (!lines.isEmpty()) {
            lines.add("");
        }
        lines.addAll(layout.lines());
        for (ImportedService service : refused) {
            lines.add("");
            Layout.lines(service, Set.of()).forEach(line -> lines.add("#" + line));
        }
        if (String.join("\n", lines).getBytes(StandardCharsets.UTF_8).length >= FileText.MAX_BYTES) {
            throw new TooLarge("services and notes of over 4 MiB");
        }
        return lines;
    }

    private static List<Problem> problems(Layout layout) {
        String text = String.join("\n", layout.lines());
        if (text.length() >= FileText.MAX_BYTES) {
            throw new TooLarge("services of over 4 MiB");
        }
        try {
            Configs.fromYaml(SOURCE, text);
            return List.of();
        } catch (ConfigException e) {
            return e.problems();
        }
    }
}
