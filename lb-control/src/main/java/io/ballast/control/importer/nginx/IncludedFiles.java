package io.ballast.control.importer.nginx;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.importer.model.Directive;
import io.ballast.control.importer.model.NotCarried;
import io.ballast.control.importer.model.SourceFiles;
import io.ballast.control.importer.model.Translation;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Replaces each {@code include} by the directives of its files. Those in {@code http} and {@code mail} are not opened. */
record IncludedFiles(SourceFiles files, Translation translation) {
    List<Directive> expand(List<Directive> directives, int depth) throws ConfigException {
        List<Directive> expanded = new ArrayList<>();
        for (Directive directive : directives) {
            translation.count(1);
            if (depth > NginxParser.MAX_DEPTH) {
                throw new ConfigException(
                        directive.origin(),
                        "blocks and includes may be nested at most " + NginxParser.MAX_DEPTH
                                + " deep; does a file include itself?");
            }
            if (directive.is("include")) {
                expanded.addAll(include(directive, depth));
            } else if (directive.is("http") || directive.is("mail")) {
                expanded.add(directive);
            } else {
                List<Directive> children = expand(directive.children(), depth + 1);
                expanded.add(new Directive(directive.origin(), directive.keyword(), directive.arguments(), children));
            }
        }
        return expanded;
    }

    private List<Directive> include(Directive include, int depth) throws ConfigException {
        List<Directive> included = new ArrayList<>();
        try {
            for (Path file : files.matching(include.argument(0))) {
                included.addAll(expand(NginxParser.parse(file.toString(), files.read(file)), depth + 1));
            }
        } catch (NotCarried e) {
            translation.notCarried(include, String.valueOf(e.getMessage()));
        }
        return included;
    }
}
