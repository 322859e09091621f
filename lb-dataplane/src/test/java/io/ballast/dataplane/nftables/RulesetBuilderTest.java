package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.nftables.TestService.A;
import static io.ballast.dataplane.nftables.TestService.B;
import static io.ballast.dataplane.nftables.TestService.SLOTS;
import static io.ballast.dataplane.nftables.TestService.SLOT_MAP;
import static io.ballast.dataplane.nftables.TestService.TCP;
import static io.ballast.dataplane.nftables.TestService.UDP;
import static io.ballast.dataplane.nftables.TestService.V6;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.route.Fixtures;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class RulesetBuilderTest {
    private static final Object KEY = NftJson.concat("192.0.2.1", "tcp", 443);
    private static final Object CLIENT = NftJson.field("ip", "saddr");
    private static final Object RESET = Map.of("reject", Map.of("type", "tcp reset"));

    private final TestService app = new TestService(A, B);

    private static Ruleset build(VirtualAddress address, AddressBinding binding) {
        return RulesetBuilder.of(Map.of(address, binding), Ruleset.UNKNOWN);
    }

    private static List<List<Object>> placing(Ruleset ruleset) {
        return ruleset.chains().get("place/app/ip").rules();
    }

    private static Set<Object> elements(Ruleset ruleset, String set) {
        return ruleset.sets().get(set).elements();
    }

    private static Object counted(String set) {
        return NftJson.count(NftJson.destination(Family.IPV4), set);
    }

    private static Object range(String network, int bits) {
        return Map.of("set", List.of(Map.of("prefix", Map.of("addr", network, "len", bits))));
    }

    @Test
    void anOpenAddressIsTranslatedThroughItsSlotMap() {
        Ruleset ruleset = app.ruleset();

        Object fields = KernelHash.fields(HashKey.FIVE_TUPLE, Protocol.TCP, Family.IPV4);
        Object slot = Map.of("jhash", Map.of("expr", fields, "mod", SLOTS, "seed", 0x62616C6C));
        Object backend = Map.of("map", Map.of("key", slot, "data", "@" + SLOT_MAP));
        assertThat(elements(ruleset, "open/ip")).containsExactly(List.of(KEY, NftJson.goTo("place/app/ip")));
        assertThat(elements(ruleset, "open/ip6")).isEmpty();
        assertThat(ruleset.slots()).containsOnlyKeys(SLOT_MAP);
        assertThat(placing(ruleset))
                .containsExactly(
                        List.of(
                                NftJson.is(NftJson.PROTOCOL, "tcp"),
                                Map.of("dnat", Map.of("family", "ip", "addr", backend))),
                        List.of(NftJson.DROP));
    }

    @Test
    void aClosedAddressIsStillCountedButTakesNoNewFlow() {
        Ruleset ruleset = build(TCP, app.binding().closed());

        assertThat(elements(ruleset, "known/ip")).containsExactly(List.of(KEY, NftJson.goTo("count/app/ip")));
        assertThat(elements(ruleset, "open/ip")).isEmpty();
        assertThat(ruleset.chains()).containsKey("count/app/ip").doesNotContainKey("place/app/ip");
        assertThat(ruleset.slots()).isEmpty();
    }

    @Test
    void withNoServingBackendOfItsFamilyAFlowIsCountedAndRefused() {
        AddressBinding binding = new TestService(A, V6).fail(A).binding();

        assertThat(build(TCP, binding).slots()).isEmpty();
        assertThat(placing(build(TCP, binding)).get(0)).containsExactly(counted("unserved/app/ip"), RESET);
        assertThat(placing(build(UDP, binding)).get(0))
                .containsExactly(counted("unserved/app/ip"), Collections.singletonMap("reject", null));
    }

    @Test
    void denyAndAllowComeBeforeTheTranslation() {
        app.publish(new Admission(
                9, 9, Fixtures.ranges("203.0.113.0/24"), Fixtures.ranges("203.0.113.9", "2001:db8::/32")));

        assertThat(placing(app.ruleset()))
                .hasSize(4)
                .startsWith(
                        List.of(NftJson.is(CLIENT, range("203.0.113.9", 32)), counted("denied/app/ip"), RESET),
                        List.of(
                                NftJson.match(CLIENT, "!=", range("203.0.113.0", 24)),
                                counted("denied/app/ip"),
                                RESET));
    }

    @Test
    void allowingOnlyTheOtherFamilyRefusesEveryClient() {
        app.publish(new Admission(9, 9, Fixtures.ranges("2001:db8::/32"), List.of()));

        assertThat(placing(app.ruleset()).get(0)).containsExactly(counted("denied/app/ip"), RESET);
    }

    @Test
    void sourceNatAppliesWhenAskedForAndNeverOnLoopback() {
        AddressBinding natted = new AddressBinding(app.service, app.service.snapshot(), true, true);
        VirtualAddress loopback = new VirtualAddress(Protocol.TCP, Endpoint.parse("127.0.0.1:443"));

        assertThat(elements(build(TCP, natted), "masqueraded/ip")).containsExactly(KEY);
        assertThat(elements(build(loopback, natted), "masqueraded/ip")).isEmpty();
        assertThat(elements(app.ruleset(), "masqueraded/ip")).isEmpty();
    }

    @Test
    void aServicesAddressesShareItsRules() {
        VirtualAddress second = new VirtualAddress(Protocol.TCP, Endpoint.parse("192.0.2.2:443"));

        Ruleset both = RulesetBuilder.of(Map.of(TCP, app.binding(), second, app.binding()), Ruleset.UNKNOWN);

        assertThat(both.chains()).isEqualTo(app.ruleset().chains());
        assertThat(elements(both, "open/ip")).hasSize(2);
        assertThat(both.hasSameRules(app.ruleset())).isFalse();
    }

    @Test
    void aFailureKeepsTheRulesAndOnlyANewSnapshotRebuildsTheSlots() {
        Ruleset first = app.ruleset();

        Ruleset unchanged = RulesetBuilder.of(Map.of(TCP, app.binding()), first);
        Ruleset failed = RulesetBuilder.of(Map.of(TCP, app.fail(A).binding()), first);

        assertThat(unchanged.slots().get(SLOT_MAP)).isSameAs(first.slots().get(SLOT_MAP));
        assertThat(failed.slots().get(SLOT_MAP)).isNotSameAs(first.slots().get(SLOT_MAP));
        assertThat(failed.hasSameRules(first)).isTrue();
    }
}
