package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.nftables.TestService.A;
import static io.ballast.dataplane.nftables.TestService.B;
import static io.ballast.dataplane.nftables.TestService.SLOTS;
import static io.ballast.dataplane.nftables.TestService.SLOT_MAP;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class TransactionTest {
    private record Command(String verb, String kind, Map<?, ?> body) {
        static Command of(Object json) {
            Map.Entry<?, ?> verb = onlyEntry(json);
            Map.Entry<?, ?> kind = onlyEntry(verb.getValue());
            return new Command((String) verb.getKey(), (String) kind.getKey(), (Map<?, ?>) kind.getValue());
        }

        private static Map.Entry<?, ?> onlyEntry(Object map) {
            return ((Map<?, ?>) map).entrySet().iterator().next();
        }

        String summary() {
            return verb + " " + kind + " " + body.get(kind.equals("rule") ? "chain" : "name");
        }

        List<Object> elements() {
            List<Object> elements = new ArrayList<>();
            ((Iterable<?>) body.get("elem")).forEach(elements::add);
            return elements;
        }
    }

    private final TestService app = new TestService(A, B);
    private final Ruleset applied = app.ruleset();
    private final Transaction transaction = new Transaction("t");

    private List<Command> commands() {
        return transaction.commands().stream().map(Command::of).toList();
    }

    private List<String> summaries() {
        return commands().stream().map(Command::summary).toList();
    }

    @Test
    void equalSlotsNeedNoCommand() {
        assertThat(transaction.updateSlots(app.ruleset(), applied).commands()).isEmpty();
    }

    @Test
    void aMapOfUnknownContentIsFlushedAndWrittenWhole() {
        transaction.updateSlots(applied, Ruleset.UNKNOWN);

        assertThat(summaries()).containsExactly("flush map " + SLOT_MAP, "add element " + SLOT_MAP);
        assertThat(commands().get(1).elements()).hasSize(SLOTS).doesNotHaveDuplicates();
    }

    @Test
    void aFailureRewritesOnlyTheFailedBackendsSlots() {
        SlotMap before = applied.slots().get(SLOT_MAP);
        List<Integer> moved = IntStream.range(0, SLOTS)
                .filter(slot -> before.backend(slot).equals(A))
                .boxed()
                .toList();

        transaction.updateSlots(app.fail(A).ruleset(), applied);

        assertThat(summaries()).containsExactly("delete element " + SLOT_MAP, "add element " + SLOT_MAP);
        assertThat(commands().get(0).elements()).isEqualTo(moved);
        assertThat(commands().get(1).elements())
                .isEqualTo(moved.stream()
                        .map(slot -> List.of(slot, NftJson.concat("198.51.100.2", 80)))
                        .toList());
    }

    @Test
    void eachObjectIsDeclaredBeforeItIsUsed() {
        transaction.replaceRules(applied, Set.of(), Set.of());

        assertThat(summaries())
                .startsWith("add table t", "flush table t")
                .containsSubsequence("add chain place/app/ip", "add element open/ip")
                .containsSubsequence("add map open/ip", "add element open/ip")
                .containsSubsequence("add set placed/app/ip", "add rule count/app/ip");
        assertThat(commands())
                .filteredOn(command -> command.summary().equals("add rule count/app/ip"))
                .<Object>map(command -> command.body().get("expr"))
                .isEqualTo(applied.chains().get("count/app/ip").rules());
    }

    @Test
    void replacingTheRulesLeavesTheCountersAndSlotsAlone() {
        transaction.replaceRules(applied, applied.chains().keySet(), Set.of("open/ip", "placed/app/ip", SLOT_MAP));

        assertThat(summaries())
                .containsSubsequence("flush map open/ip", "add element open/ip")
                .doesNotContain("add map open/ip")
                .noneMatch(command -> command.startsWith("delete"))
                .noneMatch(command -> command.endsWith("placed/app/ip") || command.endsWith(SLOT_MAP));
    }

    @Test
    void aRemovedServicesObjectsAreDeletedOnceNothingRefersToThem() {
        Ruleset empty = RulesetBuilder.of(Map.of(), applied);

        transaction.replaceRules(empty, Set.of("count", "place/app/ip"), Set.of("open/ip", SLOT_MAP));

        assertThat(summaries())
                .containsSubsequence("flush table t", "flush map open/ip", "delete chain place/app/ip")
                .doesNotContain("add element open/ip")
                .filteredOn(command -> command.startsWith("delete"))
                .containsExactly("delete set " + SLOT_MAP, "delete chain place/app/ip");
    }

    @Test
    void theTableIsAddedBeforeItIsDeletedSoThatItMayBeMissing() {
        transaction.deleteTable();

        assertThat(summaries()).containsExactly("add table t", "delete table t");
    }
}
