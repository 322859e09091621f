package io.ballast.control.state;

import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.config.BackendReference;
import io.ballast.core.flow.Endpoint;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;

/**
 * A requested edit whose values are valid, and whose address has been resolved.
 *
 * @param found all that {@code written} stands for, which for a name may be nothing
 * @param name the entry's name in the file, for messages
 */
public record ResolvedEdit(
        Action action,
        String service,
        BackendReference written,
        List<DiscoveredBackend> found,
        OptionalInt weight,
        Optional<String> name) {
    public List<Endpoint> endpoints() {
        return found.stream().map(DiscoveredBackend::endpoint).toList();
    }

    /** What the edit did, or that it had nothing to do. */
    public String describe(boolean changed) {
        return subject()
                + switch (action) {
                    case ADD -> changed ? " added" : " is already a backend";
                    case WEIGHT -> (changed ? " now has weight " : " already has weight ") + weight.orElseThrow();
                    case DRAIN -> changed ? " is draining" : " is already draining";
                    case ENABLE -> changed ? " is enabled" : " is already enabled";
                    case REMOVE -> changed ? " removed" : " is not a backend, so there is nothing to remove";
                };
    }

    /** What the edit would do. */
    public String propose() {
        return subject()
                + switch (action) {
                    case ADD -> " would be added";
                    case WEIGHT -> " would have weight " + weight.orElseThrow();
                    case DRAIN -> " would be drained";
                    case ENABLE -> " would be enabled";
                    case REMOVE -> " would be removed";
                };
    }

    private String subject() {
        List<Endpoint> endpoints = endpoints();
        String subject = service + ": " + name.map(each -> each + " at ").orElse("") + written;
        if (!endpoints.isEmpty() && !endpoints.get(0).toString().equals(written.toString())) {
            subject += " ("
                    + String.join(
                            ", ", endpoints.stream().map(Endpoint::toString).toList()) + ")";
        }
        return subject;
    }
}
