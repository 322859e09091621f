package io.ballast.control.config;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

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
        return check(YamlValues.parse(source, yaml));
    }

    public static Checked fromFlags(Flags flags) throws ConfigException {
        return check(flags.toValue());
    }

    /** Every setting that has an effect, as maps, lists and scalars. Saved as JSON, it reads back equal. */
    public static Map<String, Object> describe(Config config) {
        return ProcessKeys.SECTION.write(config);
    }

    private static Checked check(Value root) throws ConfigException {
        Report report = new Report();
        Optional<Config> config = ProcessKeys.SECTION.read(root, report);
        config.ifPresent(readable -> Conflicts.check(readable, report));
        List<Problem> warnings = report.conclude();
        return new Checked(config.orElseThrow(), warnings);
    }
}
