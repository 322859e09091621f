package io.ballast.bench.rig;

import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Converts options that must be above zero. */
public final class OptionConverters {
    private static final int MAX_SECONDS = 3600;

    private OptionConverters() {}

    /** A whole number. */
    public static final class PositiveCount implements ITypeConverter<Integer> {
        @Override
        public Integer convert(String text) {
            if (!text.matches("[1-9]\\d{0,8}")) {
                throw new TypeConversionException("'" + text + "' is not a whole number above 0");
            }
            return Integer.valueOf(text);
        }
    }

    /** A length of time. */
    public static final class PositiveSeconds implements ITypeConverter<Double> {
        @Override
        public Double convert(String text) {
            double seconds = text.matches("\\d*\\.?\\d+") ? Double.parseDouble(text) : 0;
            if (seconds < 0.001 || seconds > MAX_SECONDS) {
                throw new TypeConversionException(
                        "'" + text + "' is not a number of seconds from 0.001 to " + MAX_SECONDS);
            }
            return seconds;
        }
    }
}
