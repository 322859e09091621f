package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The variables that a file has set so far. Their values become the defaults of the references that follow. */
final class Variables {
    private static final Pattern REFERENCE = Pattern.compile("(?<!\\$)\\$\\{env:(\\w++)(?::-[^}]*+)?}");

    private final Map<String, String> values = new HashMap<>();
    private final Translation translation;

    Variables(Translation translation) {
        this.translation = translation;
    }

    static boolean isSetBy(Directive directive) {
        return directive.is("setenv") || directive.is("presetenv");
    }

    void read(Directive directive) {
        String value = directive.argument(1);
        if (!value.matches("[^$}]*")) {
            throw new NotCarried("its value cannot be a variable's default; set it in Ballast's environment");
        }
        if (directive.is("setenv")) {
            values.put(directive.argument(0), value);
            translation.differs(directive, "its value is only a default, which Ballast's environment overrides");
        } else {
            values.putIfAbsent(directive.argument(0), value);
        }
    }

    List<String> withDefaults(List<String> words) {
        return words.stream().map(this::withDefaults).toList();
    }

    private String withDefaults(String word) {
        return REFERENCE.matcher(word).replaceAll(found -> {
            String value = values.get(found.group(1));
            if (value == null) {
                return Matcher.quoteReplacement(found.group());
            }
            translation.count(value.length());
            return Matcher.quoteReplacement("${env:" + found.group(1) + ":-" + value + "}");
        });
    }
}
