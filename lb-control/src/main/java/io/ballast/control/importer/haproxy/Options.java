package io.ballast.control.importer.haproxy;

import io.ballast.control.importer.model.Directive;
import io.ballast.control.importer.model.Note;
import io.ballast.control.importer.model.Translation;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/** The options of a {@code bind} or a {@code server} line, each with the line that it came from. */
final class Options {
    /**
     * The options of one kind of line.
     *
     * @param notNeeded those of the flags and the valued ones that traffic does not depend on
     */
    record Syntax(Set<String> flags, Set<String> valued, Set<String> notNeeded) {
        boolean has(String word) {
            return flags.contains(word) || valued.contains(word);
        }
    }

    private record Option(Directive line, String value) {}

    private final Syntax syntax;
    private final Translation translation;
    private final Map<String, Option> options = new HashMap<>();

    Options(Syntax syntax, Translation translation) {
        this.syntax = syntax;
        this.translation = translation;
    }

    /** These options, and over them those of a line. The words after an unknown option are taken for its value. */
    Options with(Directive line, List<String> words) {
        Options result = new Options(syntax, translation);
        result.options.putAll(options);
        translation.count(words.size());
        boolean afterUnknown = false;
        for (Iterator<String> each = words.iterator(); each.hasNext(); ) {
            String word = each.next();
            String subject = line.keyword() + " " + word;
            boolean negation = word.startsWith("no-") && syntax.flags().contains(word.substring("no-".length()));
            if (syntax.has(word)) {
                String value = syntax.valued().contains(word) && each.hasNext() ? each.next() : "";
                result.options.put(word, new Option(line, value));
                if (syntax.notNeeded().contains(word)) {
                    translation.note(line.origin(), Note.Kind.NOT_NEEDED, subject, "Ballast does without it");
                }
            } else if (negation) {
                result.options.remove(word.substring("no-".length()));
            } else if (!afterUnknown) {
                translation.note(
                        line.origin(),
                        Note.Kind.NOT_CARRIED,
                        subject,
                        "Ballast has no such option; any unknown one that follows it is left out too");
            }
            afterUnknown = !syntax.has(word) && !negation;
        }
        return result;
    }

    boolean has(String name) {
        return options.containsKey(name);
    }

    Optional<String> value(String name) {
        return Optional.ofNullable(options.get(name)).map(Option::value);
    }

    /** Gives the reader the option's value, if it is set. The reader may throw {@link NotCarried}. */
    void read(String name, Consumer<String> reader) {
        Option option = options.get(name);
        if (option != null) {
            translation.read(option.line(), option.line().keyword() + " " + name, () -> reader.accept(option.value()));
        }
    }

    void differs(String name, String reason) {
        Option option = options.get(name);
        if (option != null) {
            translation.note(
                    option.line().origin(), Note.Kind.DIFFERS, option.line().keyword() + " " + name, reason);
        }
    }
}
