package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.schema.Origin;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads a file into sections, whose children are their directives. */
final class HaproxyParser {
    private static final int MAX_LINE_LENGTH = 8192;
    private static final Set<String> SECTIONS = Keywords.of(
            "global, defaults, frontend, backend, listen, resolvers, peers, userlist, mailers, cache, program, ring,"
                    + " http-errors, log-forward, log-profile, crt-store, fcgi-app, traces, acme");
    /** The words that begin a keyword of several words. */
    private static final Set<String> PREFIXES =
            Keywords.of("no, option, timeout, tcp-check, http-check, tcp-request, stick, hold, external-check");

    private final Translation translation;
    private final List<Directive> sections = new ArrayList<>();
    private final List<Directive> children = new ArrayList<>();
    private final Variables variables;
    private @Nullable Directive heading;
    private int openConditions;

    private HaproxyParser(Translation translation) {
        this.translation = translation;
        this.variables = new Variables(translation);
    }

    static List<Directive> parse(String fileName, String text, Translation translation) throws ConfigException {
        HaproxyParser parser = new HaproxyParser(translation);
        int number = 0;
        for (String line : text.split("\n", -1)) {
            Origin origin = new Origin(fileName, ++number);
            if (line.length() > MAX_LINE_LENGTH) {
                throw new ConfigException(
                        origin, "a line may have at most " + MAX_LINE_LENGTH + " characters; is this the right file?");
            }
            try {
                List<String> words = LineWords.of(line);
                if (!words.isEmpty()) {
                    parser.take(directive(origin, parser.variables.withDefaults(words)));
                }
            } catch (NotCarried e) {
                parser.skip(origin, "this line", String.valueOf(e.getMessage()), false);
            }
        }
        parser.endSection();
        return parser.sections;
    }

    private static Directive directive(Origin origin, List<String> words) {
        int length = 1;
        int longest = Math.min(words.size(), words.get(0).equals("no") ? 3 : 2);
        while (length < longest && PREFIXES.contains(words.get(length - 1))) {
            length++;
        }
        return new Directive(
                origin, String.join(" ", words.subList(0, length)), words.subList(length, words.size()), List.of());
    }

    private void take(Directive directive) {
        translation.count(1);
        if (directive.is(".if")) {
            openConditions++;
        }
        if (openConditions > 0) {
            skip(
                    directive.origin(),
                    directive.keyword(),
                    "conditional blocks are not evaluated; keep only the lines that apply",
                    SECTIONS.contains(directive.keyword()));
            openConditions -= directive.is(".endif") ? 1 : 0;
        } else if (SECTIONS.contains(directive.keyword())) {
            endSection();
            heading = directive;
        } else if (heading == null) {
            skip(directive.origin(), directive.keyword(), "it stands outside any section", true);
        } else {
            children.add(directive);
            if (heading.is("global") && Variables.isSetBy(directive)) {
                translation.read(directive, () -> variables.read(directive));
            }
        }
    }

    /**
     * Records an unreadable line in its section. One that may be a heading could affect any section, so it affects
     * every service.
     */
    private void skip(Origin origin, String subject, String reason, boolean mayBeHeading) {
        Directive line = new Directive(origin, "this line", List.of(), List.of());
        translation.unreadable(line, subject, reason);
        if (heading == null || mayBeHeading) {
            translation.reachesAll(line);
        } else {
            children.add(line);
        }
    }

    private void endSection() {
        if (heading != null) {
            sections.add(new Directive(heading.origin(), heading.keyword(), heading.arguments(), children));
            children.clear();
        }
    }
}
