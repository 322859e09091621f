package io.ballast.control.discovery.dns;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.discovery.dns.DnsAnswer.Part;
import io.ballast.core.flow.IpAddress;
import java.time.Duration;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FollowedNameTest {
    private static final Part ERROR = Part.failed("no answer");
    private static final DnsAnswer NOTHING = new DnsAnswer(Part.EMPTY, Part.EMPTY);
    private static final Set<IpAddress> KNOWN = addresses("127.0.0.2", "::2");

    private final FollowedName name = new FollowedName(KNOWN, Duration.ofSeconds(30));

    @ParameterizedTest
    @CsvSource({"0, 1", "17, 17", "86400, 60"})
    void theTtlIsHonouredWithinBounds(long ttlSeconds, long waitSeconds) {
        assertThat(name.accept(new DnsAnswer(Part.found(KNOWN, ttlSeconds), Part.EMPTY), 0))
                .isEqualTo(waitSeconds);
    }

    @Test
    void errorsKeepTheLastGoodAnswerForEverAndBackOff() {
        assertThat(Stream.of(0, 100, 200, 300, 400)
                        .map(second -> name.accept(new DnsAnswer(Part.EMPTY, ERROR), SECONDS.toNanos(second))))
                .containsExactly(1L, 2L, 4L, 8L, 8L);
        assertThat(name.addresses()).isEqualTo(KNOWN);
    }

    @Test
    void aFamilyWhoseQuestionFailsKeepsItsAddresses() {
        name.accept(new DnsAnswer(Part.found(addresses("127.0.0.3"), 5), ERROR), 0);

        assertThat(name.addresses()).isEqualTo(addresses("127.0.0.3", "::2"));
    }

    @Test
    void onlyAnUnbrokenRunOfEmptyAnswersOutlastsTheHold() {
        name.accept(NOTHING, 0);
        name.accept(new DnsAnswer(ERROR, ERROR), SECONDS.toNanos(20));
        name.accept(NOTHING, SECONDS.toNanos(40));
        name.accept(NOTHING, SECONDS.toNanos(69));
        assertThat(name.addresses()).isEqualTo(KNOWN);

        name.accept(NOTHING, SECONDS.toNanos(70));
        assertThat(name.addresses()).isEmpty();
    }

    static Set<IpAddress> addresses(String... texts) {
        return Stream.of(texts).map(IpAddress::parse).collect(Collectors.toSet());
    }
}
