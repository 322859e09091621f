package io.ballast.control.discovery.dns;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.discovery.dns.DnsAnswer.Part;
import io.ballast.control.discovery.dns.RecordKind.Addresses;
import io.ballast.core.flow.IpAddress;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FollowedNameTest {
    private static final Part<IpAddress> NO_IPV4 = Part.found(Addresses.IPV4, Set.of(), Long.MAX_VALUE);
    private static final Part<IpAddress> NO_IPV6 = Part.found(Addresses.IPV6, Set.of(), Long.MAX_VALUE);
    private static final Part<IpAddress> ERROR = Part.failed(Addresses.IPV6, "no answer");
    private static final DnsAnswer<IpAddress> NOTHING = answer(NO_IPV4, NO_IPV6);
    private static final Set<IpAddress> KNOWN = addresses("127.0.0.2", "::2");

    private final FollowedName<IpAddress> name = new FollowedName<>(KNOWN, Duration.ofSeconds(30));

    @ParameterizedTest
    @CsvSource({"0, 1", "17, 17", "86400, 60"})
    void theTtlIsHonouredWithinBounds(long ttlSeconds, long waitSeconds) {
        assertThat(name.accept(answer(Part.found(Addresses.IPV4, KNOWN, ttlSeconds), NO_IPV6), 0))
                .isEqualTo(waitSeconds);
    }

    @Test
    void errorsKeepTheLastGoodAnswerForEverAndBackOff() {
        assertThat(Stream.of(0, 100, 200, 300, 400)
                        .map(second -> name.accept(answer(NO_IPV4, ERROR), SECONDS.toNanos(second))))
                .containsExactly(1L, 2L, 4L, 8L, 8L);
        assertThat(name.records()).isEqualTo(KNOWN);
    }

    @Test
    void aFamilyWhoseQuestionFailsKeepsItsAddresses() {
        name.accept(answer(Part.found(Addresses.IPV4, addresses("127.0.0.3"), 5), ERROR), 0);

        assertThat(name.records()).isEqualTo(addresses("127.0.0.3", "::2"));
    }

    @Test
    void onlyAnUnbrokenRunOfEmptyAnswersOutlastsTheHold() {
        name.accept(NOTHING, 0);
        name.accept(answer(Part.failed(Addresses.IPV4, "no answer"), ERROR), SECONDS.toNanos(20));
        name.accept(NOTHING, SECONDS.toNanos(40));
        name.accept(NOTHING, SECONDS.toNanos(69));
        assertThat(name.records()).isEqualTo(KNOWN);

        name.accept(NOTHING, SECONDS.toNanos(70));
        assertThat(name.records()).isEmpty();
    }

    static Set<IpAddress> addresses(String... texts) {
        return Stream.of(texts).map(IpAddress::parse).collect(Collectors.toSet());
    }

    private static DnsAnswer<IpAddress> answer(Part<IpAddress> ipv4, Part<IpAddress> ipv6) {
        return new DnsAnswer<>(List.of(ipv4, ipv6));
    }
}
