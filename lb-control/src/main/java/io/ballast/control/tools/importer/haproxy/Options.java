package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.Translation;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/**
 * The options of a {@code bind} or a {@code server} line, each with the line that it came from. One that nothing asks
 * for is listed as not needed.
 */
final class Options {
    /**
     * Options that HAProxy has and Ballast cannot express. Knowing which of them take a value lets a note name the
     * option without quoting the value.
     */
    private static final Syntax UNSUPPORTED = new Syntax(
            Keywords.of(
                    "agent-check, allow-0rtt, check-via-socks4, force-sslv3, force-tlsv10, force-tlsv11, force-tlsv12,"
                            + " force-tlsv13, generate-certificates, no-ca-names, no-tls-tickets, no-tlsv12, no-tlsv13, non-stick,"
                            + " strict-sni, transparent, via-socks4"),
            Keywords.of("accept-netscaler-cip, addr, agent-addr, agent-inter, agent-port, agent-send, ca-ignore-err,"
                    + " ca-sign-file, ca-sign-pass, ca-verify-file, check-alpn, check-proto, ciphers, ciphersuites, crl-file,"
                    + " crt-ignore-err, crt-list, curves, ecdhe, interface, maxconn, minconn, mss, namespace,"
                    + " proto, resolve-net, socks4, ssl-max-ver, ssl-min-ver, tcp-ut, tls-ticket-keys, track"));

    /** The options of one kind of line. */
    record Syntax(Set<String> flags, Set<String> valued) {
        boolean has(String word) {
            return flags.contains(word) || valued.contains(word);
        }

        /** The next word if the option takes one, and otherwise empty. */
        String takeValue(String option, Iterator<String> words) {
            return valued.contains(option) && words.hasNext() ? words.next() : "";
        }
    }

    private record Option(Directive line, String subject, String value) {}

    private final Syntax syntax;
    private final Translation translation;
    private final Map<String, Option> options = new HashMap<>();

    Options(Syntax syntax, Translation translation) {
        this.syntax = syntax;
        this.translation = translation;
    }

    /** These options, overridden by those of a line. The words after an unknown option are taken for its value. */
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
                result.options.put(word, new Option(line, subject, syntax.takeValue(word, each)));
                translation.addOption(line, subject);
            } else if (UNSUPPORTED.has(word)) {
                UNSUPPORTED.takeValue(word, each);
                translation.note(line, Note.Kind.NOT_CARRIED, subject, "Ballast has no such option");
            } else if (negation) {
                result.options.remove(word.substring("no-".length()));
            } else if (!afterUnknown) {
                translation.note(
                        line,
                        Note.Kind.NOT_CARRIED,
                        subject,
                        "Ballast does not know this option; any unknown word that follows it is taken for its value");
            }
            afterUnknown = !syntax.has(word) && !UNSUPPORTED.has(word) && !negation;
        }
        return result;
    }

    boolean has(String name) {
        return use(name).isPresent();
    }

    Optional<String> value(String name) {
        return use(name).map(Option::value);
    }

    /** Gives the reader the option's value, if it is set. The reader may throw {@link NotCarried}. */
    void read(String name, Consumer<String> reader) {
        use(name)
                .ifPresent(option ->
                        translation.read(option.line(), option.subject(), () -> reader.accept(option.value())));
    }

    /** Notes the option as not carried, if it is set. */
    void refuse(String name, NotCarried reason) {
        read(name, value -> {
            throw reason;
        });
    }

    void differs(String name, String reason) {
        use(name).ifPresent(option -> translation.note(option.line(), Note.Kind.DIFFERS, option.subject(), reason));
    }

    private Optional<Option> use(String name) {
        Optional<Option> found = Optional.ofNullable(options.get(name));
        found.ifPresent(option -> translation.markOptionRead(option.line(), option.subject()));
        return found;
    }
}
