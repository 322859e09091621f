package io.ballast.control.config;

import io.ballast.core.flow.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * What an entry of {@code backends} names: one address, or something whose addresses a source finds. It is a value, and
 * {@link #parse} reads its {@code toString} back.
 */
public interface BackendReference {
    /**
     * Reads a reference as a command or a stored edit gives it.
     *
     * @throws IllegalArgumentException with the cause and the fix
     */
    static BackendReference parse(String text) {
        return HostPort.parseBackend(text);
    }

    /** The one address, or null if a source has to find the addresses. */
    @Nullable
    Endpoint literal();

    /** What its source looks up, as the subject of a sentence. */
    String describe();
}
