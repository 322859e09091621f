package io.ballast.control.conductor;

import io.ballast.control.config.HostPort;
import io.ballast.control.dns.NameWatcher;
import io.ballast.core.flow.Endpoint;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

/** The names of one service. Conductor only. A change is reported just once, so it waits here, not in a queue that can fill. */
final class FollowedNames {
    private final NameWatcher watcher;
    private final Runnable wake;
    private final Map<HostPort, NameWatcher.Watch> watches = new HashMap<>();
    private final Map<HostPort, List<Endpoint>> news = new ConcurrentHashMap<>();

    FollowedNames(NameWatcher watcher, Runnable wake) {
        this.watcher = watcher;
        this.wake = wake;
    }

    /** Follows just these names from now on. Each comes with the addresses that it is known to have. */
    void follow(Map<HostPort, List<Endpoint>> names) {
        watches.forEach((name, watch) -> {
            if (!names.containsKey(name)) {
                watch.cancel();
            }
        });
        watches.keySet().retainAll(names.keySet());
        names.forEach((name, known) -> watches.computeIfAbsent(name, added -> watch(added, known)));
    }

    /** The latest addresses of each name that has changed since the last call. */
    Map<HostPort, List<Endpoint>> takeNews() {
        if (news.isEmpty()) {
            return Map.of();
        }
        Map<HostPort, List<Endpoint>> taken = new HashMap<>(news);
        taken.forEach(news::remove);
        taken.keySet().retainAll(watches.keySet());
        return taken;
    }

    private NameWatcher.Watch watch(HostPort name, List<Endpoint> known) {
        return watcher.follow(name.host(), known.stream().map(Endpoint::address).collect(Collectors.toSet()), found -> {
            news.put(name, Plan.endpoints(name, found));
            wake.run();
        });
    }
}
