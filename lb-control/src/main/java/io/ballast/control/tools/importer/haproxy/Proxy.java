package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A {@code frontend}, {@code backend}, {@code listen} or {@code defaults} section, with the directives that it
 * inherits.
 */
record Proxy(Directive section, List<Directive> directives) {
    private static final Pattern SAYS_OK = Pattern.compile(
            "(?s)return status 200(?: content-type \\S+ string \\S{0,20}\\n?)?(?: if \\{ path \\S+ })?");

    static Proxy of(Directive section, List<Directive> inherited) {
        return new Proxy(section, Directive.inherit(inherited, section.children(), Proxy::group));
    }

    String name() {
        return section.arguments().isEmpty() ? "" : section.argument(0);
    }

    /** Why it cannot be imported, if that is so. */
    Optional<String> obstacle() {

        String mode = directives.stream()
                .filter(each -> each.is("mode"))
                .flatMap(each -> each.arguments().stream())
                .reduce("tcp", (earlier, later) -> later);
        return mode.equals("tcp")
                ? Optional.empty()
                : Optional.of("it is not in mode tcp, and Ballast does not read HTTP; set `mode tcp` if that will do");
    }

    boolean isDisabled() {
        return directives.stream().anyMatch(each -> each.is("disabled"));
    }

    /** Whether it has neither servers nor a backend, and serves HAProxy's own pages. */
    boolean isStatistics() {
        return !answersMonitors()
                && directives.stream().noneMatch(Proxy::forwards)
                && directives.stream()
                        .anyMatch(each -> each.is("stats") || each.arguments().contains("prometheus-exporter"))
                && directives.stream().filter(Proxy::answers).allMatch(this::redirectsToStatistics);
    }

    private boolean redirectsToStatistics(Directive directive) {
        List<String> words = directive.is("http-request") ? directive.argumentsFrom(1) : directive.arguments();
        return words.size() > 1
                && words.get(0).equals("location")
                && directives.stream()
                        .anyMatch(each -> each.is("stats") && each.arguments().equals(List.of("uri", words.get(1))));
    }

    /** Whether the section sends a custom reply, rather than one of HAProxy's built-in pages. */
    private static boolean answers(Directive directive) {
        return directive.is("redirect")
                || (directive.is("http-request")
                        && !String.join(" ", directive.arguments())
                                .matches("(?:use-service prometheus-exporter|allow|deny|auth)\\b.*"));
    }

    /** Whether it does nothing but tell a monitor that HAProxy runs, and tells that to anyone. */
    boolean isPlainMonitor() {
        return answersMonitors()
                && directives.stream()
                        .filter(each -> !saysOk(each))
                        .noneMatch(each -> each.keyword().matches("monitor|http-request|redirect|tcp-request .*")
                                || (each.is("bind") && each.arguments().size() != 1));
    }

    /** The section and all that it holds or inherits. */
    List<Directive> basis() {
        return Stream.concat(Stream.of(section), directives.stream()).toList();
    }

    boolean answersMonitors() {
        return obstacle().isPresent()
                && directives.stream().anyMatch(Proxy::saysOk)
                && directives.stream().noneMatch(Proxy::forwards);
    }

    /** Whether the directive answers requests with a fixed 200. */
    static boolean saysOk(Directive directive) {
        String words = String.join(" ", directive.arguments());
        return directive.is("monitor-uri")
                || (directive.is("http-request") && SAYS_OK.matcher(words).matches());
    }

    private static boolean forwards(Directive directive) {
        return directive.keyword().matches("server|server-template|default_backend|use_backend");
    }

    /**
     * Directives of one group replace the inherited ones. A directive that adds to the inherited ones, rather than
     * replace them, is a group by itself.
     */
    private static Object group(Directive directive) {
        String keyword = directive.keyword().replaceFirst("^no ", "");
        if (keyword.equals("default-server")
                || keyword.equals("acl")
                || directive.is("log")
                || directive.is("no log")
                || keyword.startsWith("tcp-request")) {
            return directive;
        }
        if (keyword.equals("enabled")) {
            return "disabled";
        }
        return keyword.replaceFirst("^(http-check|tcp-check) .*", "$1");
    }
}
