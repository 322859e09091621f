package io.ballast.control.cli;

import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.Optional;

/** A path and its parameters, whose values stay text. */
final class Query {
    private final StringBuilder target;
    private char separator = '?';

    Query(String path) {
        target = new StringBuilder(path);
    }

    Query with(String name, String value) {
        target.append(separator).append(name).append('=').append(URLEncoder.encode(value, StandardCharsets.UTF_8));
        separator = '&';
        return this;
    }

    Query with(String name, Optional<String> value) {
        return value.isPresent() ? with(name, value.get()) : this;
    }

    @Override
    public String toString() {
        return target.toString();
    }
}
