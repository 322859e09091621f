package io.ballast.control.config;

import io.ballast.control.api.Json;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Says how two configurations differ, a line for each change. It goes by the keys as written, so none can be missed. */
public final class ConfigDiff {
    private static final String SERVICES = "services";

    /** A reload applies these of the top-level keys. Any other needs a restart. */
    private static final Set<String> RELOADED = Set.of(SERVICES, "access-log", "log-level", "shutdown-grace");

    private final List<String> lines = new ArrayList<>();

    private ConfigDiff() {}

    /** The changes that a reload makes. */
    public static List<String> between(Config before, Config after) {
        ConfigDiff found = new ConfigDiff();
        Map<String, Object> old = Configs.describe(before);
        Map<String, Object> next = Configs.describe(after);
        for (String key : next.keySet()) {
            if (RELOADED.contains(key) && !key.equals(SERVICES)) {
                found.setting(key, old.get(key), next.get(key));
            }
        }
        Map<String, ServiceConfig> oldServices = index(before.services(), ServiceConfig::name);
        for (ServiceConfig service : after.services()) {
            ServiceConfig was = oldServices.remove(service.name());
            if (was == null) {
                found.lines.add(service.name() + ": service added");
            } else {
                found.service(was, service, keys(old, service), keys(next, service));
            }
        }
        oldServices.keySet().forEach(name -> found.lines.add(name + ": service removed"));
        return found.lines;
    }

    /** The keys whose values in the file are not those that the process started with, and keeps. */
    public static List<String> needingRestart(Config started, Config file) {
        Map<String, Object> old = Configs.describe(started);
        Map<String, Object> next = Configs.describe(file);
        return union(old.keySet(), next.keySet()).stream()
                .filter(key -> !RELOADED.contains(key) && !Objects.equals(old.get(key), next.get(key)))
                .toList();
    }

    private void service(ServiceConfig before, ServiceConfig after, Map<?, ?> oldKeys, Map<?, ?> newKeys) {
        String prefix = after.name() + ": ";
        after.listen().stream()
                .filter(address -> !before.listen().contains(address))
                .forEach(address -> lines.add(prefix + "listener " + address + " added"));
        before.listen().stream()
                .filter(address -> !after.listen().contains(address))
                .forEach(address -> lines.add(prefix + "listener " + address + " removed"));
        backends(prefix, before.backends(), after.backends());
        for (Object key : ConfigDiff.<Object>union(oldKeys.keySet(), newKeys.keySet())) {
            if (!key.equals("listen") && !key.equals("backends")) {
                setting(prefix + key, oldKeys.get(key), newKeys.get(key));
            }
        }
    }

    private void backends(String prefix, List<BackendConfig> before, List<BackendConfig> after) {
        int linesBefore = lines.size();
        Map<Object, BackendConfig> old = index(before, BackendConfig::address);
        BackendKeys keys = new BackendKeys();
        for (BackendConfig entry : after) {
            String subject = prefix + "backend " + entry.address();
            BackendConfig was = old.remove(entry.address());
            if (was == null) {
                lines.add(subject + " added");
            } else {
                settings(subject + " ", keys.write(was), keys.write(entry));
            }
        }
        old.keySet().forEach(address -> lines.add(prefix + "backend " + address + " removed"));
        if (lines.size() == linesBefore && !before.equals(after)) {
            lines.add(prefix + "backends reordered");
        }
    }

    private void setting(String name, @Nullable Object before, @Nullable Object after) {
        if (before instanceof Map<?, ?> old && after instanceof Map<?, ?> next) {
            settings(name + ".", old, next);
        } else if (!Objects.equals(before, after)) {
            lines.add(name + " changed from " + show(before) + " to " + show(after));
        }
    }

    /** Text that is more than a word is quoted, so that a line stays one line. */
    private static String show(@Nullable Object value) {
        if (value instanceof String word && word.matches("\\p{Graph}+")) {
            return word;
        }
        return value == null ? "unset" : Json.write(value);
    }

    private void settings(String prefix, Map<?, ?> before, Map<?, ?> after) {
        ConfigDiff.<Object>union(before.keySet(), after.keySet())
                .forEach(key -> setting(prefix + key, before.get(key), after.get(key)));
    }

    private static Map<?, ?> keys(Map<String, Object> config, ServiceConfig service) {
        Map<?, ?> services = (Map<?, ?>) Objects.requireNonNull(config.get(SERVICES));
        return (Map<?, ?>) Objects.requireNonNull(services.get(service.name()));
    }

    private static <T> Set<T> union(Set<? extends T> first, Set<? extends T> second) {
        Set<T> all = new LinkedHashSet<>(first);
        all.addAll(second);
        return all;
    }

    private static <K, V> Map<K, V> index(List<V> values, Function<V, K> key) {
        Map<K, V> index = new LinkedHashMap<>();
        values.forEach(value -> index.put(key.apply(value), value));
        return index;
    }
}
