package io.ballast.control.conductor;

import io.ballast.control.state.DesiredService;
import io.ballast.control.state.EditReplay;
import io.ballast.control.state.StoredEdit;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** How a new file's services take over the running ones' edits and findings. Conductor only. */
final class Reloads {
    private Reloads() {}

    /** The services of the file by name, with those of the edits that still hold. */
    static Map<String, DesiredService> replay(
            List<DesiredService> file,
            Map<String, DesiredService> running,
            List<StoredEdit> edits,
            Consumer<String> dropped) {
        Map<String, DesiredService> next = new LinkedHashMap<>();
        EditReplay.apply(
                        file,
                        edits,
                        edited -> edited.stream()
                                .map(each -> each.withDiscoveredOf(running))
                                .toList(),
                        dropped)
                .forEach(service -> next.put(service.name(), service));
        return next;
    }

    /** {@code shared} are a fleet's edits, among which may be some that only the new file lets in. */
    static ChangePreview preview(
            List<DesiredService> file, ManagedServices services, Optional<List<StoredEdit>> shared) {
        Map<String, DesiredService> running = services.desired();
        List<String> dropped = new ArrayList<>();
        Map<String, DesiredService> own = replay(file, running, EditReplay.of(running.values()), dropped::add);
        List<String> warnings = new ArrayList<>();
        List<DryRun> dryRuns = new ArrayList<>();
        shared.map(edits -> replay(file, running, edits, leftOut -> {}))
                .orElse(own)
                .forEach((name, next) -> {
                    DesiredService now = running.get(name);
                    if (now != null
                            && !(now.config().equals(next.config())
                                    && now.edits().equals(next.edits()))) {
                        EditReports.unchecked(services.get(name), next)
                                .ifPresent(warning -> warnings.add(name + ": " + warning));
                        dryRuns.add(services.get(name).dryRun(next, List.of()));
                    }
                });
        return new ChangePreview(!dryRuns.isEmpty(), dropped, warnings, dryRuns);
    }
}
