package io.ballast.core.load;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LoadBoundTest {
    @ParameterizedTest
    @CsvSource({
        "1.25, 1,          0,    1,    4,          1",
        "1.25, 1,         15,    1,    4,          5",
        "1.25, 1,         16,    1,    4,          6",
        "1.25, 1,         15,    3,    4,         15",
        "1.1,  1,         49,    1,    1,         55",
        "1,    1,         48,    1,   49,          1",
        "1.25, 8,          0,    1,    4,          8",
        "1.25, 8,          9,    0,    4,          0",
        "1.25, 8,          9,    1,    0,          0",
        "1000, 1, 2147483647, 1000, 1000, 2147483647",
    })
    void capsAtTheCeilingOfTheShare(double factor, int floor, int open, int weight, long serving, int capacity) {
        assertThat(new LoadBound(factor, floor).capacity(open, weight, serving)).isEqualTo(capacity);
    }

    @ParameterizedTest
    @CsvSource({"0.99, 1", "NaN, 1", "Infinity, 1", "1.25, 0"})
    void refusesABoundThatCannotBeKept(double factor, int floor) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> new LoadBound(factor, floor))
                .withMessageContaining("use 1 or more");
    }
}
