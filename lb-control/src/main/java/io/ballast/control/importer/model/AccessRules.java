package io.ballast.control.importer.model;

import java.util.ArrayList;
import java.util.List;

/** Turns rules in which the first match wins into {@code allow} and {@code deny}, of which {@code deny} wins. */
public final class AccessRules {
    public static final String BEHIND_PROXY =
            "its rules test the peer's address, and `allow` and `deny` the one in the PROXY header; put the peers in `accept-from`";

    private final List<String> accepted = new ArrayList<>();
    private final List<String> denied = new ArrayList<>();
    /** Only clients of these networks reach the later rules. Empty for all clients. */
    private List<String> inside = List.of();

    private boolean othersDenied;
    private boolean everyoneMatched;

    public void accept(List<String> networks) {
        if (!everyoneMatched) {
            refuseSecondAllowList();
            accepted.addAll(networks);
        }
    }

    public void acceptOthers() {
        everyoneMatched = true;
    }

    public void deny(List<String> networks) {
        if (everyoneMatched) {
            return;
        }
        if (!accepted.isEmpty()) {
            throw new NotCarried("`deny` would win over the networks that an earlier rule lets in");
        }
        denied.addAll(networks);
    }

    public void denyOthers() {
        if (!everyoneMatched) {
            inside = List.of();
            othersDenied = true;
            everyoneMatched = true;
        }
    }

    /** Those inside the networks still meet the later rules. */
    public void denyOutside(List<String> networks) {
        if (!everyoneMatched) {
            refuseSecondAllowList();
            inside = networks;
            othersDenied = true;
        }
    }

    private void refuseSecondAllowList() {
        if (!inside.isEmpty()) {
            throw new NotCarried("Ballast has one list of allowed networks, which an earlier rule has made");
        }
    }

    public boolean refusesSome() {
        return othersDenied || !denied.isEmpty();
    }

    public Keys keys() {
        List<String> allow = new ArrayList<>(accepted);
        allow.addAll(inside);
        List<String> deny = othersDenied && allow.isEmpty() ? Values.EVERY_NETWORK : denied;
        return new Keys()
                .put("allow", othersDenied && !allow.isEmpty() ? allow : null)
                .put("deny", deny.isEmpty() ? null : List.copyOf(deny));
    }
}
