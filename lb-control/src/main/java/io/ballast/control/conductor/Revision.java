package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.config.Algorithm;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.Endpoint;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** What one edit makes of a plan. */
final class Revision {
    private static final int ADVISED_SLOTS_PER_BACKEND = 100;

    private final Plan before;
    private final Edit edit;
    private final Map<Subject, Optional<BackendSpec>> edits;
    private final Plan after;

    /** Throws an {@link ApiException} if the edit is refused. */
    Revision(Plan before, Edit edit) {
        this.before = before;
        this.edit = edit;
        this.edits = new LinkedHashMap<>(before.edits());
        HostPort written = edit.written();
        boolean isEntry = before.entry(written).isPresent();
        boolean known = isEntry || edit.endpoints().stream().anyMatch(before.backends()::containsKey);
        if (!known && edit.action() != Action.ADD && edit.action() != Action.REMOVE) {
            throw new ApiException(
                    Code.NOT_FOUND,
                    written + " is not a backend of " + edit.service() + "; see `ballast backend list " + edit.service()
                            + "`, or add it first");
        }
        boolean isName = written.literal() == null;
        boolean isListed = isEntry || before.configured(written).isPresent();
        if ((isName && isListed) || (edit.action() == Action.ADD && !isEntry && isNew())) {
            editEntry(written);
        } else {
            edit.endpoints().forEach(this::editAddress);
        }
        after = before.with(edits, isEntry ? Map.of() : Map.of(written, edit.endpoints()));
        after.objection().ifPresent(objection -> {
            throw new ApiException(Code.INVALID, objection);
        });
    }

    Plan plan() {
        return after;
    }

    /** False if the edit was a repeat. */
    boolean changed() {
        return !after.edits().equals(before.edits());
    }

    /** What the operator should know about this step. */
    List<String> warnings() {
        List<String> warnings = new ArrayList<>();
        if (before.is(Algorithm.JUMP) && (shifts(false) || shifts(true))) {
            warnings.add("jump places by position and " + edit.written() + " is not last in the list, so the flows of"
                    + " every backend after it move too; drain and enable keep positions");
        }
        if (edit.action() == Action.ADD
                && after.config().balancing().algorithm().hasSlots()
                && after.config().balancing().tableSize()
                        < ADVISED_SLOTS_PER_BACKEND * after.backends().size()) {
            warnings.add("the table has under " + ADVISED_SLOTS_PER_BACKEND
                    + " slots for each backend, so shares are uneven; raise table-size");
        }
        return warnings;
    }

    /** Whether an addition needs an entry of its own, as it does unless others cover all of its addresses. */
    private boolean isNew() {
        return before.configured(edit.written()).isPresent()
                || edit.endpoints().stream()
                        .anyMatch(address -> before.entriesFor(address).isEmpty());
    }

    /** An edit of a name reaches all of its addresses, even those that were edited singly and have left DNS since. */
    private void editEntry(HostPort entry) {
        Optional<BackendSpec> file = before.configured(entry);
        Optional<BackendSpec> wanted = apply(before.entry(entry), file.orElse(BackendSpec.plain(entry)));
        note(Subject.whole(entry), wanted, file);
        before.edits().forEach((subject, spec) -> {
            boolean untouched = edit.action() == Action.ADD && spec.isPresent();
            if (subject.address() != null && subject.entry().equals(entry) && !untouched) {
                note(subject, wanted.flatMap(whole -> apply(spec, whole)), wanted);
            }
        });
    }

    private void editAddress(Endpoint address) {
        for (HostPort entry : before.entriesFor(address)) {
            if (before.names().contains(entry)) {
                Subject subject = new Subject(entry, address);
                Optional<BackendSpec> whole = before.entry(entry);
                note(subject, apply(before.edits().getOrDefault(subject, whole), whole.orElseThrow()), whole);
            } else {
                editEntry(entry);
            }
        }
    }

    private void note(Subject subject, Optional<BackendSpec> wanted, Optional<BackendSpec> unedited) {
        if (wanted.equals(unedited)) {
            edits.remove(subject);
        } else {
            edits.put(subject, wanted);
        }
    }

    /** A removed backend comes back as {@code original}. */
    private Optional<BackendSpec> apply(Optional<BackendSpec> current, BackendSpec original) {
        return switch (edit.action()) {
            case ADD ->
                current.map(this::addAgain)
                        .or(() -> Optional.of(original.withWeight(edit.weight().orElse(original.weight()))));
            case WEIGHT -> current.map(spec -> spec.withWeight(edit.weight().orElseThrow()));
            case DRAIN -> current.map(spec -> spec.withDraining(true));
            case ENABLE -> current.map(spec -> spec.withDraining(false));
            case REMOVE -> Optional.empty();
        };
    }

    private BackendSpec addAgain(BackendSpec current) {
        int weight = edit.weight().orElse(current.weight());
        if (weight != current.weight()) {
            throw new ApiException(
                    Code.INVALID,
                    edit.written() + " is already a backend of " + edit.service() + ", with weight " + current.weight()
                            + "; to change that, run `ballast backend weight " + edit.service() + " " + edit.written()
                            + " " + weight + "`");
        }
        return current;
    }

    private boolean shifts(boolean backup) {
        List<Endpoint> old = List.copyOf(before.pool(backup).keySet());
        List<Endpoint> next = List.copyOf(after.pool(backup).keySet());
        int common = Math.min(old.size(), next.size());
        return !old.subList(0, common).equals(next.subList(0, common));
    }
}
