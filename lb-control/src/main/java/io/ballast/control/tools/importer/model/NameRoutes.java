package io.ballast.control.tools.importer.model;

import io.ballast.dataplane.route.ServerNames;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Where each server name goes. A name may be a pattern of {@code server-names}: {@code **.} and an ending, or
 * {@link #EVERY_HELLO}. A target is the name of a backend section or of an upstream.
 */
public final class NameRoutes {
    public static final String EVERY_HELLO = ServerNames.EVERY_HELLO;
    public static final String ANY_DEPTH = "**";

    private final Map<String, String> targets = new LinkedHashMap<>();
    private @Nullable String fallback;
    private boolean seenInHello;
    private boolean seenAfterTls;

    public static NotCarried unsupportedPattern() {
        return new NotCarried("Ballast matches a server name whole, or by an ending that begins with a dot");
    }

    /** The first route for a name wins, and between patterns the narrowest. */
    public void add(String name, String target) {
        targets.putIfAbsent(name.toLowerCase(Locale.ROOT), target);
    }

    /** For rules of which the first match wins, even over a narrower one. */
    public void addUnlessRouted(String name, String target) {
        if (find(matching(name)).isEmpty()) {
            add(name, target);
        }
    }

    public void otherwise(String target) {
        fallback = target;
    }

    /** Sends the clients that do not speak TLS here. All others go where they went. */
    public void withoutTls(String target) {
        if (fallback != null) {
            add(EVERY_HELLO, fallback);
        } else if (!targets.containsKey(EVERY_HELLO)) {
            throw new NotCarried("TLS clients that have no route would go there too; give them one");
        }
        fallback = target;
    }

    /** Leaves only the clients that match one of these names, each going where it went. */
    public void keepOnly(List<String> names) {
        Map<String, String> kept = new LinkedHashMap<>();
        for (String name : intersect(
                Stream.concat(targets.keySet().stream(), names.stream()).toList(), names)) {
            find(matching(name)).or(() -> Optional.ofNullable(fallback)).ifPresent(target -> kept.put(name, target));
        }
        targets.clear();
        targets.putAll(kept);
        fallback = null;
    }

    /** The names that match just those clients that both lists match. */
    public static List<String> intersect(List<String> some, List<String> others) {
        return Stream.concat(within(some, others), within(others, some))
                .distinct()
                .toList();
    }

    public boolean readsNames() {
        return seenInHello || seenAfterTls;
    }

    public boolean readsHellos() {
        return seenInHello;
    }

    /** Says where the names are read: in a hello that passes through, or in a session that the listener ends. */
    public void readNames(boolean afterTls) {
        seenAfterTls |= afterTls;
        seenInHello |= !afterTls;
    }

    public boolean readsNamesBothWays() {
        return seenAfterTls && seenInHello;
    }

    public boolean isEmpty() {
        return targets.isEmpty() && fallback == null;
    }

    public boolean hasNames() {
        return !targets.isEmpty();
    }

    /**
     * A listener's targets, each with its {@code server-names}, and the one for all other names last and without any.
     */
    public List<Map.Entry<String, Keys>> on(Keys listener) {
        boolean seesNames = listener.endsTls() ? seenAfterTls : seenInHello;
        Map<String, List<String>> names = new LinkedHashMap<>();
        targets.forEach((name, target) -> {
            if (seesNames
                    && (!target.equals(fallback) || find(matching(name).skip(1)).isPresent())) {
                names.computeIfAbsent(target, key -> new ArrayList<>()).add(name);
            }
        });
        List<Map.Entry<String, Keys>> routes = new ArrayList<>();
        names.forEach((target, list) -> routes.add(Map.entry(target, new Keys().put("server-names", list))));
        if (fallback != null) {
            routes.add(Map.entry(fallback, new Keys()));
        }
        return routes;
    }

    private Optional<String> find(Stream<String> names) {
        return names.map(targets::get).filter(Objects::nonNull).findFirst();
    }

    private static Stream<String> within(List<String> names, List<String> wider) {
        Set<String> patterns = new HashSet<>();
        wider.forEach(each -> patterns.add(each.toLowerCase(Locale.ROOT)));
        return names.stream()
                .map(name -> name.toLowerCase(Locale.ROOT))
                .filter(name -> matching(name).anyMatch(patterns::contains));
    }

    /** The name itself, and then each pattern that matches all that it does, from the narrowest. */
    private static Stream<String> matching(String written) {
        String name = written.toLowerCase(Locale.ROOT);
        List<String> all = new ArrayList<>(List.of(name));
        for (int dot = name.indexOf('.'); dot > 0; dot = name.indexOf('.', dot + 1)) {
            all.add(ANY_DEPTH + name.substring(dot));
        }
        all.add(EVERY_HELLO);
        return all.stream().distinct();
    }
}
