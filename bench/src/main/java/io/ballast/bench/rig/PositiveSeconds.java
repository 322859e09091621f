package io.ballast.bench.rig;

import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Converts an option that is a number of seconds above zero. */
public final class PositiveSeconds implements ITypeConverter<Double> {
    private static final int MAX_SECONDS = 3600;

    @Override
    public Double convert(String text) {
        double seconds = text.matches("\\d*\\.?\\d+") ? Double.parseDouble(text) : 0;
        if (seconds < 0.001 || seconds > MAX_SECONDS) {
            throw new TypeConversionException("'" + text + "' is not a number of seconds from 0.001 to " + MAX_SECONDS);
        }
        return seconds;
    }
}
