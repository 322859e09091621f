package io.ballast.control.config;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.schema.Problem;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Secret;
import io.ballast.control.config.schema.Value;
import io.ballast.control.config.yaml.FileText;
import io.ballast.control.config.yaml.YamlTypos;
import io.ballast.control.config.yaml.YamlValues;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;

/** Reads and writes configurations. Nothing here binds a port or asks DNS. */
public final class Configs {
    /** A valid configuration, and what is unwise in it. */
    public record Checked(Config config, List<Problem> warnings) {}

    private Configs() {}

    public static Checked fromFile(Path file) throws ConfigException {
        return fromYaml(file.toString(), FileText.read(file));
    }

    /** Reads text as if it were in the file named {@code source}. */
    public static Checked fromYaml(String source, String yaml) throws ConfigException {
        Value root;
        try {
            root = YamlValues.parse(source, yaml);
        } catch (ConfigException unreadable) {
            List<Problem> typos = YamlTypos.find(source, yaml);
            if (typos.containsAll(unreadable.problems())) {
                Report report = new Report();
                typos.forEach(typo -> report.refuse(typo.origin(), typo.message()));
                problemsBehindTypos(source, yaml)
                        .forEach(problem -> report.refuse(problem.origin(), problem.message()));
                report.conclude();
            }
            throw unreadable;
        }
        return check(root);
    }

    public static Checked fromFlags(Flags flags) throws ConfigException {
        return check(flags.toValue());
    }

    /** Every setting that has an effect, as maps, lists and scalars. Saved as JSON, it reads back equal. */
    public static Map<String, Object> describe(Config config) {
        Map<String, Object> described = new LinkedHashMap<>();
        ProcessKeys.SECTION.write(config).forEach((key, value) -> described.put(key, masked(value)));
        return described;
    }

    private static Object masked(Object value) {
        if (value instanceof Map<?, ?> map) {
            Map<Object, Object> copy = new LinkedHashMap<>();
            map.forEach((key, each) -> copy.put(key, masked(each)));
            return copy;
        }
        if (value instanceof List<?> list) {
            return list.stream().map(Configs::masked).toList();
        }
        return value instanceof Secret secret ? secret.forCheck() : value;
    }

    /** A tab is taken to be as wide as makes the most sense of the file. If no width makes any, nothing is guessed. */
    private static List<Problem> problemsBehindTypos(String source, String yaml) {
        return IntStream.of(2, 4, 8)
                .mapToObj(tabWidth -> YamlTypos.fix(yaml, tabWidth))
                .distinct()
                .flatMap(fixed -> problemsIfReadable(source, fixed).stream())
                .min(Comparator.comparingInt(List::size))
                .orElse(List.of());
    }

    private static Optional<List<Problem>> problemsIfReadable(String source, String yaml) {
        Value root = null;
        try {
            root = YamlValues.parse(source, yaml);
            check(root);
            return Optional.of(List.of());
        } catch (ConfigException e) {
            return root == null ? Optional.empty() : Optional.of(e.problems());
        }
    }

    private static Checked check(Value root) throws ConfigException {
        Report report = new Report();
        Optional<Config> config = ProcessKeys.SECTION.read(root, report);
        config.ifPresent(readable -> CrossChecks.check(readable, report));
        List<Problem> warnings = report.conclude();
        return new Checked(config.orElseThrow(), warnings);
    }
}
