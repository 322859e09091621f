package io.ballast.control.config;

import io.ballast.control.config.schema.JsonSchema;
import io.ballast.control.config.schema.Scalar;
import io.ballast.control.config.schema.Type;
import io.ballast.dataplane.model.Rate;
import java.time.Duration;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Rates and percentages as people write them: {@code 100/s}, {@code 600/m}, {@code 50%}. */
final class Ratios {
    private static final int MAX_COUNT = 100_000;
    private static final Pattern RATE_TEXT = Pattern.compile("(\\d{1,6}) */ *([sm])");
    private static final Pattern PERCENTAGE_TEXT = Pattern.compile("(\\d{1,3}) *%");

    static final Type<Rate> RATE = new Scalar<>(
            "a count from 1 to " + MAX_COUNT + " for a second or a minute, such as 100/s or 600/m",
            (text, origin) -> match(RATE_TEXT, text)
                    .map(parts -> new Rate(
                            Integer.parseInt(parts.group(1)),
                            Duration.ofSeconds(parts.group(2).equals("s") ? 1 : 60)))
                    .filter(rate -> rate.count() >= 1 && rate.count() <= MAX_COUNT),
            rate -> rate.count() + (rate.period().toSeconds() == 1 ? "/s" : "/m"),
            JsonSchema.matching(RATE_TEXT.pattern()));

    static final Type<Integer> PERCENTAGE = new Scalar<>(
            "a whole percentage from 1% to 100%, such as 50%",
            (text, origin) -> match(PERCENTAGE_TEXT, text)
                    .map(parts -> Integer.parseInt(parts.group(1)))
                    .filter(percent -> percent >= 1 && percent <= 100),
            percent -> percent + "%",
            JsonSchema.matching(PERCENTAGE_TEXT.pattern()));

    private Ratios() {}

    private static Optional<Matcher> match(Pattern pattern, String text) {
        return Optional.of(pattern.matcher(text)).filter(Matcher::matches);
    }
}
