package io.ballast.control.conductor;

import io.ballast.control.api.StoredEdit;
import io.ballast.control.config.HostPort;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditRecord.Settings;
import io.ballast.core.flow.Endpoint;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Takes the edits off plans, and lays them on others. A start and a reload settle conflicts by this one rule. */
public final class EditRecords {
    private EditRecords() {}

    public static List<EditRecord> of(Collection<Plan> plans) {
        List<EditRecord> stored = new ArrayList<>();
        for (Plan plan : plans) {
            plan.edits()
                    .forEach((subject, spec) -> stored.add(new EditRecord(
                            plan.config().name(),
                            subject.entry().toString(),
                            subject.address() == null ? null : subject.address().toString(),
                            settings(plan.configured(subject.entry())),
                            settings(spec))));
        }
        return stored;
    }

    /**
     * Lays edits on plans that are fresh from the file. Where the file no longer says what an edit recorded, it wins.
     *
     * @param resolve gives names their addresses, those that the edits add among them
     * @param dropped is told of each edit that is left out, in a sentence
     */
    public static List<Plan> restore(
            List<Plan> plans, List<EditRecord> edits, UnaryOperator<List<Plan>> resolve, Consumer<String> dropped) {
        Set<String> services = plans.stream().map(plan -> plan.config().name()).collect(Collectors.toSet());
        edits.stream()
                .filter(edit -> !services.contains(edit.service()))
                .forEach(edit -> dropped.accept(drop(edit, "the file no longer has this service")));
        List<Plan> edited =
                plans.stream().map(plan -> restore(plan, edits, dropped)).toList();
        return resolve.apply(edited).stream()
                .map(plan -> plan.objection().isEmpty() ? plan : withEditsThatFit(plan, dropped))
                .toList();
    }

    /** The edits of these plans, for a person. */
    public static List<StoredEdit> describe(Collection<Plan> plans) {
        return of(plans).stream()
                .map(edit -> new StoredEdit(
                        edit.service(),
                        subject(edit).toString(),
                        describe(edit.file(), "absent"),
                        describe(edit.edited(), "removed")))
                .toList();
    }

    private static String describe(@Nullable Settings settings, String ifNone) {
        if (settings == null) {
            return ifNone;
        }
        return "weight " + settings.weight() + (settings.draining() ? ", draining" : "");
    }

    private static Plan restore(Plan plan, List<EditRecord> edits, Consumer<String> dropped) {
        List<EditRecord> standing = new ArrayList<>();
        for (EditRecord edit : edits) {
            if (!edit.service().equals(plan.config().name())) {
                continue;
            }
            if (Objects.equals(
                    edit.file(), settings(plan.configured(subject(edit).entry())))) {
                standing.add(edit);
            } else {
                dropped.accept(drop(edit, "the file has changed that entry since"));
            }
        }
        return with(plan, standing);
    }

    /** The file may have chosen an algorithm that cannot take every edit. */
    private static Plan withEditsThatFit(Plan plan, Consumer<String> dropped) {
        Plan fitting = plan.withEdits(Map.of());
        for (EditRecord edit : of(List.of(plan))) {
            Plan next = with(fitting, List.of(edit)).withAddresses(plan.answers());
            Optional<String> objection = next.objection();
            objection.ifPresent(reason -> dropped.accept(drop(edit, reason)));
            fitting = objection.isEmpty() ? next : fitting;
        }
        return fitting;
    }

    private static Plan with(Plan plan, List<EditRecord> stored) {
        Map<Subject, Optional<BackendSpec>> edits = new LinkedHashMap<>(plan.edits());
        for (EditRecord edit : stored) {
            Subject subject = subject(edit);
            edits.put(subject, Optional.ofNullable(edit.edited()).map(edited -> spec(subject.entry(), edited)));
        }
        return plan.withEdits(edits);
    }

    private static String drop(EditRecord edit, String reason) {
        return edit.service() + ": the edit of " + subject(edit) + " (" + describe(edit.edited(), "removed")
                + ") is dropped, and the file wins: " + reason;
    }

    private static Subject subject(EditRecord edit) {
        String address = edit.address();
        return new Subject(HostPort.parseBackend(edit.entry()), address == null ? null : Endpoint.parse(address));
    }

    private static @Nullable Settings settings(Optional<BackendSpec> present) {
        return present.map(spec -> new Settings(
                        spec.weight(),
                        spec.backup(),
                        spec.maxConnections().isPresent()
                                ? spec.maxConnections().getAsInt()
                                : null,
                        spec.draining()))
                .orElse(null);
    }

    private static BackendSpec spec(HostPort entry, Settings settings) {
        Integer limit = settings.maxConnections();
        return new BackendSpec(
                entry,
                settings.weight(),
                settings.backup(),
                limit == null ? OptionalInt.empty() : OptionalInt.of(limit),
                settings.draining());
    }
}
