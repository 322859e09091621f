package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.AddressSet;
import io.ballast.control.tools.importer.model.Clients;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NameRoutes;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.dataplane.model.Cidr;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The ACLs of a proxy, and the conditions that use them. They test the client's address, the port that it dialled, TLS
 * or counts.
 */
final class Acls {
    private static final Pattern SERVER_NAME = Pattern.compile("(?:req[._]ssl_sni|ssl_fc_sni)(_end)?(?:,lower)?");

    private static final Pattern HELLO = Pattern.compile("req[._]ssl_(?:hello_type (?:1|gt 0|ge 1)|ver gt 0)");

    private static final Pattern PORTS = Pattern.compile("[1-9][0-9]{0,4}(?::[1-9][0-9]{0,4})?");

    enum Subject {
        SERVER_NAME,
        SOURCE,
        /** The port that the client dialled. Each value is a port, or two with a colon between them. */
        PORT,
        /** Tests that the first bytes are a TLS hello. Any test of the server name implies this one. */
        HELLO,
        /** The common name in the client's certificate. */
        CLIENT_NAME,
        /** Each value is a whole {@link ClientLimits#TEST}. */
        COUNT
    }

    /** True if the subject has one of the values or is in one of the files, or if negated, neither. */
    record Match(Subject subject, List<String> values, List<Clients.ListFile> files, boolean negated) {
        Match(Subject subject, List<String> values) {
            this(subject, values, List.of(), false);
        }

        Match negatedIf(boolean flip) {
            return new Match(subject, values, files, negated ^ flip);
        }

        /** Its values as addresses. HAProxy also tries an IPv4 client against IPv6 networks, in its mapped form. */
        Clients networks() {
            if (subject != Subject.SOURCE) {
                throw unsupported();
            }
            AddressSet set = AddressSet.of(values);
            return new Clients(set.hasMappedIpv4() ? set.add(AddressSet.of(List.of("0.0.0.0/0"))) : set, files);
        }

        /** The clients for which it is true. */
        Clients clients() {
            return negated ? Clients.of(AddressSet.everyone().without(networks().all())) : networks();
        }
    }

    private final Globals globals;
    private final NameRoutes routes;
    private final Map<String, List<Directive>> definitions = new HashMap<>();

    /** A definition is read only when a rule uses it. */
    Acls(Proxy proxy, Globals globals, NameRoutes routes) {
        this.globals = globals;
        this.routes = routes;
        for (Directive acl : proxy.directives()) {
            if (acl.is("acl") && !acl.arguments().isEmpty()) {
                definitions
                        .computeIfAbsent(acl.argument(0), name -> new ArrayList<>())
                        .add(acl);
            }
        }
    }

    /** Reads the words of a rule from its {@code if} or {@code unless}. */
    Match condition(Directive rule, List<String> words) {
        if (words.size() < 2 || !Set.of("if", "unless").contains(words.get(0))) {
            throw unsupported();
        }
        List<Match> alternatives = new ArrayList<>();
        List<Match> terms = new ArrayList<>();
        boolean negated = false;
        for (Iterator<String> each = words.listIterator(1); each.hasNext(); ) {
            String word = each.next();
            if (word.equals("or") || word.equals("||")) {
                alternatives.add(allOf(terms));
                terms.clear();
                continue;
            }
            negated ^= word.startsWith("!");
            String name = word.startsWith("!") ? word.substring(1) : word;
            if (!name.isEmpty()) {
                Match term = name.equals("{") ? test(rule, untilBrace(each)) : named(name);
                terms.add(term.negatedIf(negated));
                negated = false;
            }
        }
        alternatives.add(allOf(terms));
        return anyOf(alternatives).negatedIf(words.get(0).equals("unless"));
    }

    static NotCarried unsupported() {
        return new NotCarried(
                "Ballast can route only by ports, server names and TLS or not, and cannot refuse by this");
    }

    private static List<String> untilBrace(Iterator<String> words) {
        List<String> inside = new ArrayList<>();
        while (words.hasNext()) {
            String word = words.next();
            if (word.equals("}")) {
                return inside;
            }
            inside.add(word);
        }
        throw new NotCarried("a brace is not closed");
    }

    private Match named(String name) {
        List<Match> tests = new ArrayList<>();
        for (Directive acl : definitions.getOrDefault(name, List.of())) {
            tests.add(test(acl, acl.argumentsFrom(1)));
            globals.translation.markRead(acl);
        }
        return anyOf(tests);
    }

    private static Match anyOf(List<Match> matches) {
        if (matches.size() == 1) {
            return matches.get(0);
        }
        if (matches.stream().map(Match::subject).distinct().count() != 1
                || matches.stream().anyMatch(Match::negated)) {
            throw unsupported();
        }
        return new Match(
                matches.get(0).subject(),
                matches.stream().flatMap(each -> each.values().stream()).toList(),
                matches.stream().flatMap(each -> each.files().stream()).toList(),
                false);
    }

    /** A condition may have one test, or several negated ones, and besides those only the test for a TLS hello. */
    private static Match allOf(List<Match> terms) {
        if (terms.size() == 1) {
            return terms.get(0);
        }
        if (terms.stream().allMatch(Match::negated)) {
            return anyOf(terms.stream().map(each -> each.negatedIf(true)).toList())
                    .negatedIf(true);
        }
        List<Match> rest = terms.stream()
                .filter(each -> each.subject() != Subject.HELLO || each.negated())
                .toList();
        if (rest.size() != 1
                || rest.get(0).subject() != Subject.SERVER_NAME
                || rest.get(0).negated()) {
            throw unsupported();
        }
        return rest.get(0);
    }

    private Match test(Directive line, List<String> words) {
        if (ClientLimits.TEST.matcher(String.join(" ", words)).matches()) {
            return new Match(Subject.COUNT, List.of(String.join(" ", words)));
        }
        String fetch = words.isEmpty() ? "" : words.get(0);
        Matcher serverName = SERVER_NAME.matcher(fetch);
        String method = serverName.matches() && serverName.group(1) != null ? "end" : "str";
        List<String> values = new ArrayList<>();
        List<Clients.ListFile> files = new ArrayList<>();
        for (Iterator<String> each = words.stream().skip(1).iterator(); each.hasNext(); ) {
            String word = each.next();
            if (word.equals("-m") && each.hasNext()) {
                method = each.next();
            } else if (word.equals("-f") && each.hasNext()) {
                String name = each.next();
                List<String> rows = globals.files.readTable(name).stream()
                        .map(row -> String.join(" ", row))
                        .toList();
                globals.translation.count(rows.size());
                if (fetch.equals("src") && readsAlike(rows)) {
                    files.add(new Clients.ListFile(line, globals.files.absolute(name), AddressSet.of(rows)));
                } else {
                    values.addAll(rows);
                    globals.translation.differs(
                            line, "the file's lines were copied, so later changes to it have no effect");
                }
            } else if (!Set.of("-i", "-n", "--", "eq").contains(word)) {
                values.add(word);
            }
        }
        globals.translation.count(1 + values.size());
        if (serverName.matches()) {
            routes.readNames(fetch.startsWith("ssl_fc"));
            return new Match(Subject.SERVER_NAME, names(method, values));
        } else if (fetch.equals("src") && (!words.contains("-m") || method.equals("ip"))) {
            return new Match(Subject.SOURCE, values, files, false);
        } else if (fetch.equals("dst_port")
                && !words.contains("-m")
                && values.stream().allMatch(PORTS.asMatchPredicate())) {
            return new Match(Subject.PORT, values);
        } else if (HELLO.matcher(fetch + " " + String.join(" ", values)).matches()) {
            return new Match(Subject.HELLO, List.of(NameRoutes.EVERY_HELLO));
        } else if (fetch.matches("ssl_c_s_dn\\((?:cn|CN)\\)") && method.equals("str") && !words.contains("-i")) {
            return new Match(Subject.CLIENT_NAME, values);
        }
        throw unsupported();
    }

    /** Whether Ballast takes these lines of a list for the same networks as HAProxy does. */
    private static boolean readsAlike(List<String> rows) {
        try {
            rows.forEach(Cidr::parse);
        } catch (IllegalArgumentException stricter) {
            return false;
        }
        return !AddressSet.of(rows).hasMappedIpv4();
    }

    private static List<String> names(String method, List<String> patterns) {
        // A star is no wildcard here, so such a pattern matches no name.
        List<String> plain =
                patterns.stream().filter(name -> !name.contains("*")).toList();
        if (method.equals("str")) {
            return plain;
        }
        if (!method.equals("end") || !plain.stream().allMatch(end -> end.startsWith("."))) {
            throw NameRoutes.unsupportedPattern();
        }
        return plain.stream().map(NameRoutes.ANY_DEPTH::concat).toList();
    }
}
