package io.ballast.control.runtime;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.time.Countdown;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class ResolverTest {
    @Test
    void aLookupGetsItsWholeTimeAfterAPause() {
        AtomicLong readings = new AtomicLong();
        // The clock jumps by an hour after its first reading, and then gains a millisecond with each.
        Countdown timeout = new Countdown(Duration.ofMillis(4), () -> {
            long reading = readings.getAndIncrement();
            return TimeUnit.MILLISECONDS.toNanos(reading == 0 ? 0 : 3_600_000 + reading);
        });
        CompletableFuture<String> lookup = new CompletableFuture<>();

        Resolver.failAfter(timeout, lookup);

        assertThatThrownBy(() -> lookup.get(30, TimeUnit.SECONDS)).hasCauseInstanceOf(TimeoutException.class);
        assertThat(readings).hasValue(6);
    }
}
