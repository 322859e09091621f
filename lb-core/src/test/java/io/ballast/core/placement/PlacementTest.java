package io.ballast.core.placement;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class PlacementTest {
    private static final List<Integer> NODES = List.of(0, 1, 2, 3, 4, 5);

    static Stream<Algorithm> algorithms() {
        return Stream.of(
                Algorithm.multiProbe(21),
                Algorithm.maglev(1009),
                Algorithm.ring(160),
                Algorithm.ketama(),
                Algorithm.nginx(),
                Algorithm.rendezvous(),
                Algorithm.jump(),
                Algorithm.modulo());
    }

    @ParameterizedTest
    @MethodSource("algorithms")
    void replicasAreTheStartOfOneOrderForEveryKindOfKey(Algorithm algorithm) {
        Placement<Integer> placement = of(algorithm);
        for (long number = 0; number < 20; number++) {
            String key = "cl\u00e9:" + number;
            List<Integer> order = placement.nodes(key, Integer.MAX_VALUE);
            assertThat(order).containsExactlyInAnyOrderElementsOf(NODES);
            assertThat(placement.nodes(key.getBytes(UTF_8), 3)).isEqualTo(order.subList(0, 3));
            assertThat(placement.node(key)).isEqualTo(order.get(0));
            assertThat(placement.node(key.getBytes(UTF_8))).isEqualTo(order.get(0));
            assertThat(placement.nodes(number, 1)).containsExactly(placement.node(number));
        }
        assertThat(LongStream.range(0, 200).mapToObj(placement::node)).containsAll(NODES);
    }

    @ParameterizedTest
    @MethodSource("algorithms")
    void aKeyFailsOverToItsNextReplicaAndComesBack(Algorithm algorithm) {
        Set<Integer> down = new HashSet<>();
        Placement<Integer> placement = of(algorithm).skipping(down::contains);
        List<Integer> order = placement.nodes("key", 6);
        for (int failed = 0; failed < 6; failed++) {
            assertThat(placement.node("key")).isEqualTo(order.get(failed));
            assertThat(placement.nodes("key", 6)).isEqualTo(order.subList(failed, 6));
            down.add(order.get(failed));
        }
        assertThat(placement.node("key")).isNull();
        assertThat(placement.nodes("key", 6)).isEmpty();
        down.clear();
        assertThat(placement.nodes("key", 6)).isEqualTo(order);
    }

    /** Placement is a promise. If this fails, mend the code, never the figure. */
    @Test
    void goldenOrders() {
        assertThat(algorithms()
                        .map(PlacementTest::of)
                        .map(placement -> digits(placement.nodes("user:42", 6)) + "/" + digits(placement.nodes(42, 6)))
                        .collect(Collectors.joining(" ")))
                .isEqualTo(
                        "240513/340152 542310/430512 314205/350214 410352/302145 431052/410352 015243/231045 105342/321504 015243/423105");
    }

    @Test
    void skipsAddUpAndWeightZeroGetsNothing() {
        Placement<Integer> placement = Placement.of(Algorithm.rendezvous(), NODES, String::valueOf, node -> node);
        assertThat(placement
                        .skipping(node -> node == 1)
                        .skipping(node -> node == 2)
                        .nodes(7, 6))
                .containsExactlyInAnyOrder(3, 4, 5);
        assertThat(placement.nodes(7, 6)).containsExactlyInAnyOrder(1, 2, 3, 4, 5);
    }

    @Test
    void theListIsCopiedAndMayBeEmpty() {
        List<String> nodes = new ArrayList<>(List.of("a"));
        Placement<String> placement = Placement.of(Algorithm.jump(), nodes, node -> node);
        nodes.clear();
        assertThat(placement.node(1)).isEqualTo("a");
        assertThat(Placement.of(Algorithm.jump(), nodes, node -> node).node(1)).isNull();
    }

    @Test
    void badRequestsAreRefused() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> of(Algorithm.jump()).nodes("key", -1))
                .withMessageContaining("0 or more");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Placement.of(Algorithm.jump(), NODES, node -> "same"))
                .withMessageContaining("'same' is listed twice");
    }

    private static Placement<Integer> of(Algorithm algorithm) {
        return Placement.of(algorithm, NODES, node -> "192.0.2." + node + ":11211");
    }

    private static String digits(List<Integer> nodes) {
        return nodes.stream().map(String::valueOf).collect(Collectors.joining());
    }
}
