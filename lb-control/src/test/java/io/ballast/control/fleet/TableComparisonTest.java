package io.ballast.control.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.FleetNode.Reason;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class TableComparisonTest {
    private static final Fingerprints USUAL = new Fingerprints("t", "f", "b", "h", List.of());

    private static Registration node(String name, long revision, Fingerprints app) {
        return new Registration(1, name, "p", "1.0", revision, app == null ? Map.of() : Map.of("app", app));
    }

    private static List<List<Reason>> reasons(Registration... nodes) {
        return TableComparison.of(List.of(nodes)).stream()
                .map(node -> node.services().get("app").disagrees())
                .toList();
    }

    private static List<Reason> ofTheThird(long revision, Fingerprints app) {
        List<List<Reason>> all = reasons(node("b", 7, USUAL), node("c", 7, USUAL), node("a", revision, app));
        assertThat(all.subList(0, 2)).allMatch(List::isEmpty);
        return all.get(2);
    }

    @Test
    void theNodeThatDiffersIsNamedWithEachCause() {
        assertThat(ofTheThird(6, USUAL)).isEmpty();
        assertThat(ofTheThird(7, null)).containsExactly(Reason.FILE);
        assertThat(ofTheThird(7, new Fingerprints("x", "x", "x", "h", List.of())))
                .containsExactly(Reason.FILE);
        assertThat(ofTheThird(7, new Fingerprints("x", "f", "x", "h", List.of())))
                .containsExactly(Reason.DNS);
        assertThat(ofTheThird(6, new Fingerprints("x", "f", "x", "x", List.of("one"))))
                .containsExactly(Reason.REVISION, Reason.HEALTH);
    }

    @Test
    void ofTwoTheOneThatIsBehindOrHasMoreDownIsNamed() {
        Fingerprints ailing = new Fingerprints("x", "f", "b", "x", List.of("one"));
        Fingerprints stale = new Fingerprints("x", "f", "x", "h", List.of());

        assertThat(reasons(node("a", 7, ailing), node("b", 7, USUAL)))
                .containsExactly(List.of(Reason.HEALTH), List.of());
        assertThat(reasons(node("a", 6, stale), node("b", 7, USUAL)))
                .containsExactly(List.of(Reason.REVISION), List.of());
    }

    @Test
    void staleEditsAreDueOnlyOnceEveryNodeHasHadTheSameFileForAWhile() {
        StaleEditTimer timer = new StaleEditTimer();
        List<Registration> alike = List.of(node("a", 7, USUAL), node("b", 7, USUAL));
        List<Registration> apart = List.of(node("a", 7, USUAL), node("b", 7, null));
        long period = StaleEditTimer.AGREED_NS;

        assertThat(timer.isDue(apart, 0)).isFalse();
        assertThat(timer.isDue(apart, 2 * period)).isFalse();
        assertThat(timer.isDue(alike, 3 * period)).isFalse();
        assertThat(timer.isDue(alike, 4 * period - 1)).isFalse();
        assertThat(timer.isDue(alike, 4 * period)).isTrue();
        assertThat(timer.isDue(List.of(), 5 * period)).isFalse();
        assertThat(timer.isDue(alike, 6 * period)).isFalse();
    }
}
