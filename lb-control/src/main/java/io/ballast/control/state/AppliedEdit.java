package io.ballast.control.state;

import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.BackendSettings;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.core.flow.Endpoint;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Applies one edit to a desired service, and holds the result with its warnings. */
public final class AppliedEdit {
    private static final int ADVISED_SLOTS_PER_BACKEND = 100;

    private final DesiredService before;
    private final ResolvedEdit edit;
    private final Map<OverrideKey, StoredEdit> edits;
    private final DesiredService after;

    /** Throws an {@link RefusalException} if the edit is refused. */
    public AppliedEdit(DesiredService before, ResolvedEdit edit) {
        this.before = before;
        this.edit = edit;
        this.edits = new LinkedHashMap<>(before.editsByKey());
        BackendReference written = edit.written();
        boolean isEntry = before.entry(written).isPresent();
        boolean known = isEntry || edit.endpoints().stream().anyMatch(before.backends()::containsKey);
        if (!known && edit.action() != Action.ADD && edit.action() != Action.REMOVE) {
            throw new RefusalException(
                    Kind.NOT_FOUND,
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
        after = before.with(edits, isEntry ? Map.of() : Map.of(written, edit.found()));
        after.validate().ifPresent(error -> {
            throw new RefusalException(Kind.INVALID, error);
        });
    }

    public DesiredService desired() {
        return after;
    }

    /** False if the edit was a repeat. */
    public boolean changed() {
        return !after.edits().equals(before.edits());
    }

    /** What the operator should know about this step. */
    public List<String> warnings() {
        List<String> warnings = new ArrayList<>();
        if (before.config().balancing().algorithm().placesByPosition()
                && before.priorities().stream().anyMatch(this::shifts)) {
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
    private void editEntry(BackendReference entry) {
        Optional<BackendSettings> file = before.configured(entry);
        Optional<BackendSettings> wanted = apply(before.entry(entry), file.orElse(BackendSettings.DEFAULT));
        override(OverrideKey.whole(entry), wanted, file);
        before.editsByKey().forEach((key, earlier) -> {
            Optional<BackendSettings> settings = Optional.ofNullable(earlier.edited());
            boolean untouched = edit.action() == Action.ADD && settings.isPresent();
            if (key.address() != null && key.entry().equals(entry) && !untouched) {
                override(key, wanted.flatMap(whole -> apply(settings, whole)), wanted);
            }
        });
    }

    private void editAddress(Endpoint address) {
        for (BackendReference entry : before.entriesFor(address)) {
            if (entry.literal() == null) {
                OverrideKey key = new OverrideKey(entry, address);
                Optional<BackendSettings> unedited = before.unedited(entry, address);
                StoredEdit earlier = before.editsByKey().get(key);
                override(
                        key,
                        apply(
                                earlier == null ? unedited : Optional.ofNullable(earlier.edited()),
                                unedited.orElseThrow()),
                        unedited);
            } else {
                editEntry(entry);
            }
        }
    }

    private void override(OverrideKey key, Optional<BackendSettings> wanted, Optional<BackendSettings> unedited) {
        if (wanted.equals(unedited)) {
            edits.remove(key);
        } else {
            Endpoint address = key.address();
            edits.put(
                    key,
                    new StoredEdit(
                            before.name(),
                            key.entry().toString(),
                            address == null ? null : address.toString(),
                            before.configured(key.entry()).orElse(null),
                            wanted.orElse(null)));
        }
    }

    /** A removed backend comes back as {@code original}. */
    private Optional<BackendSettings> apply(Optional<BackendSettings> current, BackendSettings original) {
        return switch (edit.action()) {
            case ADD ->
                current.map(this::addAgain)
                        .or(() -> Optional.of(original.withWeight(edit.weight().orElse(original.weight()))));
            case WEIGHT ->
                current.map(settings -> settings.withWeight(edit.weight().orElseThrow()));
            case DRAIN -> current.map(settings -> settings.withDraining(true));
            case ENABLE -> current.map(settings -> settings.withDraining(false));
            case REMOVE -> Optional.empty();
        };
    }

    private BackendSettings addAgain(BackendSettings current) {
        int weight = edit.weight().orElse(current.weight());
        if (weight != current.weight()) {
            throw new RefusalException(
                    Kind.INVALID,
                    edit.written() + " is already a backend of " + edit.service() + ", with weight " + current.weight()
                            + "; to change that, run `ballast backend weight " + edit.service() + " " + edit.written()
                            + " " + weight + "`");
        }
        return current;
    }

    private boolean shifts(int priority) {
        List<Endpoint> old = List.copyOf(before.pool(priority).keySet());
        List<Endpoint> next = List.copyOf(after.pool(priority).keySet());
        int common = Math.min(old.size(), next.size());
        return !old.subList(0, common).equals(next.subList(0, common));
    }
}
