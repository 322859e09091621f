package io.ballast.core.load;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import org.junit.jupiter.api.Test;

class LoadTest {
    private final Load total = new Load();
    private final Load first = new Load(total);
    private final Load second = new Load(total);

    @Test
    void countsUpToItsLimitAndInItsTotal() {
        assertThat(first.tryAcquire(0)).isFalse();
        assertThat(first.tryAcquire(1)).isTrue();
        assertThat(first.tryAcquire(1)).isFalse();
        assertThat(second.tryAcquire(1)).isTrue();
        assertThat(total.active()).isEqualTo(2);

        first.release();
        assertThat(first.active()).isZero();
        assertThat(second.active()).isOne();
        assertThat(total.active()).isOne();
    }

    @Test
    void totalsNest() {
        Load part = new Load(first);
        part.tryAcquire(1);
        assertThat(total.active()).isOne();
        part.release();
        assertThat(total.active()).isZero();
    }

    @Test
    void aReleaseTooManyChangesNothing() {
        second.tryAcquire(1);
        assertThatIllegalStateException().isThrownBy(first::release);
        assertThat(first.active()).isZero();
        assertThat(total.active()).isOne();
    }
}
