package io.ballast.control.config;

import io.ballast.control.config.schema.Secret;
import java.util.Collection;
import java.util.HashSet;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Removes secrets from a text that Ballast did not word itself, such as a backend's reply. Such a text may
 * be cut short or escaped, so any six characters of a secret are enough to be hidden. Immutable.
 */
public final class Redactor {
    private static final int FRAGMENT_CHARS = 6;

    /** To hide a shorter word would garble ordinary text. */
    private static final int SHORTEST_WORD = 4;

    private final Set<String> fragments;

    private Redactor(Set<String> fragments) {
        this.fragments = fragments;
    }

    public static Redactor of(Collection<String> secrets) {
        Set<String> fragments = new HashSet<>();
        for (String secret : secrets) {
            Pattern.compile("\\s+")
                    .splitAsStream(secret)
                    .filter(word -> word.length() >= SHORTEST_WORD)
                    .forEach(word -> {
                        int length = Math.min(FRAGMENT_CHARS, word.length());
                        for (int start = 0; start + length <= word.length(); start++) {
                            fragments.add(word.substring(start, start + length));
                        }
                    });
        }
        return new Redactor(fragments);
    }

    /** One that hides the secrets of both. */
    public Redactor and(Redactor other) {
        Set<String> both = new HashSet<>(fragments);
        both.addAll(other.fragments);
        return new Redactor(both);
    }

    public String apply(String text) {
        if (fragments.isEmpty()) {
            return text;
        }
        StringBuilder result = new StringBuilder();
        int hiddenUntil = -1;
        for (int start = 0; start < text.length(); start++) {
            for (int end = start + SHORTEST_WORD; end <= Math.min(text.length(), start + FRAGMENT_CHARS); end++) {
                if (fragments.contains(text.substring(start, end))) {
                    result.append(start > hiddenUntil ? Secret.MASK : "");
                    hiddenUntil = Math.max(hiddenUntil, end);
                }
            }
            if (start >= hiddenUntil) {
                result.append(text.charAt(start));
            }
        }
        return result.toString();
    }
}
