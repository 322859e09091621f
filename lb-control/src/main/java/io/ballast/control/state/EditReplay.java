package io.ballast.control.state;

import io.ballast.control.api.EditSummary;
import io.ballast.control.config.BackendSettings;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Applies stored edits to the services of a file. Starts, reloads and fleets all settle a conflict by its one rule: the file wins, except that a drain lasts as long as the file has the backend. */
public final class EditReplay {
    private EditReplay() {}

    public static List<StoredEdit> of(Collection<DesiredService> services) {
        return services.stream().flatMap(service -> service.edits().stream()).toList();
    }

    /**
     * Applies edits to services that have none. An edit is left out if the file no longer says what it said when the edit
     * was made.
     *
     * @param discover gives each service its sources' findings, also for the entries that the edits add
     * @param dropped is told of each edit that is left out, wholly or but for its drain, in a sentence
     */
    public static List<DesiredService> apply(
            List<DesiredService> services,
            List<StoredEdit> edits,
            UnaryOperator<List<DesiredService>> discover,
            Consumer<String> dropped) {
        Set<String> names = services.stream().map(DesiredService::name).collect(Collectors.toSet());
        edits.stream()
                .filter(edit -> !names.contains(edit.service()))
                .forEach(edit -> dropped.accept(drop(edit, "the file no longer has this service")));
        Map<String, List<StoredEdit>> byService = edits.stream().collect(Collectors.groupingBy(StoredEdit::service));
        List<DesiredService> edited = services.stream()
                .map(service -> apply(service, byService.getOrDefault(service.name(), List.of()), dropped))
                .toList();
        return discover.apply(edited).stream()
                .map(service -> service.validate().isEmpty() ? service : withEditsThatFit(service, dropped))
                .toList();
    }

    /** The edits of these services, for a person. */
    public static List<EditSummary> describe(Collection<DesiredService> services) {
        return of(services).stream()
                .map(edit -> new EditSummary(
                        edit.service(),
                        OverrideKey.of(edit).toString(),
                        describe(edit.file(), "absent"),
                        describeEdited(edit)))
                .toList();
    }

    private static String describeEdited(StoredEdit edit) {
        BackendSettings settings = edit.edited();
        BackendSettings file = Objects.requireNonNullElse(edit.file(), BackendSettings.DEFAULT);
        if (settings == null) {
            return "removed";
        }
        String text = describe(settings, "")
                + (settings.priority() <= 1 && settings.priority() != file.priority()
                        ? ", priority " + settings.priority()
                        : "")
                + (Objects.equals(settings.maxConnections(), file.maxConnections())
                        ? ""
                        : ", max-connections " + settings.maxConnections())
                + edit.name().map(name -> ", name " + name).orElse("");
        boolean sourceDecides = OverrideKey.of(edit).entry().givesWeights()
                && edit.fixedWeight().isEmpty();
        return sourceDecides ? text.replaceFirst("weight \\d+", "the source's weight") : text;
    }

    private static String describe(@Nullable BackendSettings settings, String ifNone) {
        return settings == null
                ? ifNone
                : "weight " + settings.weight() + (settings.priority() > 1 ? ", priority " + settings.priority() : "")
                        + (settings.draining() ? ", draining" : "");
    }

    private static DesiredService apply(DesiredService service, List<StoredEdit> edits, Consumer<String> dropped) {
        Predicate<StoredEdit> fits =
                edit -> service.configured(OverrideKey.of(edit).entry()).equals(Optional.ofNullable(edit.file()));
        Set<List<?>> settled =
                edits.stream().filter(fits).map(StoredEdit::backend).collect(Collectors.toCollection(HashSet::new));
        List<StoredEdit> standing = new ArrayList<>();
        for (StoredEdit edit : edits) {
            BackendSettings file =
                    service.configured(OverrideKey.of(edit).entry()).orElse(null);
            if (fits.test(edit)) {
                standing.add(edit);
            } else if (edit.drains() && file != null && !file.draining() && settled.add(edit.backend())) {
                standing.add(
                        new StoredEdit(edit.service(), edit.entry(), edit.address(), file, file.withDraining(true)));
                dropped.accept(edit.service() + ": " + OverrideKey.of(edit)
                        + " stays drained, and otherwise has the file's new settings");
            } else {
                dropped.accept(drop(edit, "the file has changed that entry since"));
            }
        }
        return with(service, standing);
    }

    /** The file may have chosen an algorithm that cannot take every edit. */
    private static DesiredService withEditsThatFit(DesiredService service, Consumer<String> dropped) {
        DesiredService fitting = service.withoutEdits();
        for (StoredEdit edit : service.edits()) {
            DesiredService next = with(fitting, List.of(edit)).withDiscovered(service.discovered());
            Optional<String> error = next.validate();
            error.ifPresent(reason -> dropped.accept(drop(edit, reason)));
            fitting = error.isEmpty() ? next : fitting;
        }
        return fitting;
    }

    private static DesiredService with(DesiredService service, List<StoredEdit> more) {
        Map<OverrideKey, StoredEdit> edits = new LinkedHashMap<>(service.editsByKey());
        more.forEach(edit -> edits.put(OverrideKey.of(edit), edit));
        return service.with(edits, Map.of());
    }

    private static String drop(StoredEdit edit, String reason) {
        return edit.service() + ": the edit of " + OverrideKey.of(edit) + " (" + describeEdited(edit)
                + ") is dropped, and the file wins: " + reason;
    }
}
