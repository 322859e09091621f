package io.ballast.control.fleet;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Says when the edits that this node leaves out can go for good: once every node has had its file for a while. One thread only. */
final class StaleEditTimer {
    /** A node that has lost etcd serves on unregistered, and may still need the edits. */
    static final long AGREED_NS = TimeUnit.MINUTES.toNanos(10);

    private @Nullable Map<String, String> agreed;
    private long sinceNs;

    /** {@code nodes} is empty while they are not known. */
    boolean isDue(List<Registration> nodes, long nowNs) {
        Set<Map<String, String>> files = nodes.stream().map(Registration::files).collect(Collectors.toSet());
        Map<String, String> common = files.size() == 1 ? files.iterator().next() : null;
        if (!Objects.equals(common, agreed)) {
            agreed = common;
            sinceNs = nowNs;
        }
        return agreed != null && nowNs - sinceNs >= AGREED_NS;
    }
}
