package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.nftables.NftJson.ACCEPT;
import static io.ballast.dataplane.nftables.NftJson.DROP;
import static io.ballast.dataplane.nftables.NftJson.MID_STREAM;
import static io.ballast.dataplane.nftables.NftJson.PROTOCOL;
import static io.ballast.dataplane.nftables.NftJson.TRANSLATED;
import static io.ballast.dataplane.nftables.NftJson.addressKey;
import static io.ballast.dataplane.nftables.NftJson.conntrack;
import static io.ballast.dataplane.nftables.NftJson.count;
import static io.ballast.dataplane.nftables.NftJson.destination;
import static io.ballast.dataplane.nftables.NftJson.dispatch;
import static io.ballast.dataplane.nftables.NftJson.field;
import static io.ballast.dataplane.nftables.NftJson.goTo;
import static io.ballast.dataplane.nftables.NftJson.is;
import static io.ballast.dataplane.nftables.NftJson.isIn;
import static io.ballast.dataplane.nftables.NftJson.match;
import static io.ballast.dataplane.nftables.NftJson.meta;
import static io.ballast.dataplane.nftables.NftJson.originalAddressKey;
import static io.ballast.dataplane.nftables.NftJson.source;
import static io.ballast.dataplane.nftables.NftJson.value;
import static java.util.Objects.requireNonNull;

import io.ballast.core.table.MaglevTable;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Cidr;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Builds the {@link Ruleset} for some bindings and their snapshots. Each step is one hash lookup, however many services
 * there are.
 *
 * <pre>
 * a flow's first packet: translate-* --@open--> place/SERVICE --@slots--> backend, then masquerade
 * every packet:          watch-* --> count --@known--> count/SERVICE
 * </pre>
 */
final class RulesetBuilder {
    private static final int DESTINATION_NAT_PRIORITY = -100;
    private static final int SOURCE_NAT_PRIORITY = 100;
    private static final int MAX_COUNTERS = 65_535;
    private static final long COUNTER_LIFE_SECONDS = TimeUnit.HOURS.toSeconds(1);

    private final Ruleset earlier;
    private final Ruleset ruleset = new Ruleset(new HashMap<>(), new HashMap<>(), new HashMap<>());

    private RulesetBuilder(Ruleset earlier) {
        this.earlier = earlier;
    }

    /** Slots whose snapshot has not changed are taken from {@code earlier}. */
    static Ruleset of(Map<VirtualAddress, AddressBinding> bindings, Ruleset earlier) {
        RulesetBuilder builder = new RulesetBuilder(earlier);
        builder.addHooks();
        // The order is fixed, so that equal bindings give equal rules.
        bindings.keySet().stream()
                .sorted(Comparator.comparing(VirtualAddress::toString))
                .forEach(address -> builder.add(address, requireNonNull(bindings.get(address))));
        return builder.ruleset;
    }

    /** The map of the addresses that take new flows. */
    static String open(Family family) {
        return "open/" + family.header();
    }

    private static String known(Family family) {
        return "known/" + family.header();
    }

    private static String guarded(Family family) {
        return "guarded/" + family.header();
    }

    private static String masqueraded(Family family) {
        return "masqueraded/" + family.header();
    }

    private void addHooks() {
        chain("count", Map.of());
        chain("strays", Map.of());
        hook("masquerade-out", "nat", "postrouting", SOURCE_NAT_PRIORITY);
        for (String hook : List.of("prerouting", "output")) {
            hook("translate-" + hook, "nat", hook, DESTINATION_NAT_PRIORITY);
            // Conntrack would take up a connection in mid-stream, such as one that the proxy has from before a reload.
            rule("translate-" + hook, MID_STREAM, ACCEPT);
            hook("watch-" + hook, "filter", hook, DESTINATION_NAT_PRIORITY + 1);
            if (hook.equals("prerouting")) {
                rule("watch-" + hook, is(meta("iiftype"), "loopback"), ACCEPT); // It was seen on its way out.
            }
            rule("watch-" + hook, TRANSLATED, goTo("count"));
            // Conntrack does not translate a packet outside its window, and the reset that it drew would break the
            // flow.
            rule("watch-" + hook, match(conntrack("state"), "in", "invalid"), goTo("strays"));
        }
        for (Family family : Family.values()) {
            List<String> key = List.of(family.keyword() + "_addr", "inet_proto", "inet_service");
            Stream.of(open(family), known(family)).forEach(name -> set(name, Map.of("type", key, "map", "verdict")));
            Stream.of(guarded(family), masqueraded(family)).forEach(name -> set(name, Map.of("type", key)));
            rule("translate-prerouting", dispatch(addressKey(family), open(family)));
            rule("translate-output", dispatch(addressKey(family), open(family)));
            rule("strays", isIn(addressKey(family), guarded(family)), DROP);
            for (Protocol protocol : Protocol.values()) {
                Object carried = is(PROTOCOL, protocol.toString());
                rule("count", carried, dispatch(originalAddressKey(family), known(family)));
                rule(
                        "masquerade-out",
                        TRANSLATED,
                        carried,
                        isIn(originalAddressKey(family), masqueraded(family)),
                        Collections.singletonMap("masquerade", null));
            }
        }
    }

    private void add(VirtualAddress address, AddressBinding binding) {
        Family family = address.family();
        String suffix = "/" + binding.service().name() + "/" + family.header();
        if (!ruleset.chains().containsKey("count" + suffix)) {
            addCounting("count" + suffix, binding.service(), family);
        }
        element(known(family), List.of(value(address), goTo("count" + suffix)));
        element(guarded(family), value(address));
        if (binding.open()) {
            if (!ruleset.chains().containsKey("place" + suffix)) {
                addPlacing("place" + suffix, binding.service(), binding.snapshot(), address);
            }
            element(open(family), List.of(value(address), goTo("place" + suffix)));
        }
        if (binding.sourceNat() && !HostNetwork.isLoopback(address.endpoint().address())) {
            element(masqueraded(family), value(address));
        }
    }

    private void addCounting(String chain, Service service, Family family) {
        Map<String, Object> counters = Map.of(
                "type", List.of(family.keyword() + "_addr", "inet_service"),
                "flags", List.of("timeout"),
                "timeout", COUNTER_LIFE_SECONDS,
                "size", MAX_COUNTERS,
                "stmt", List.of(Collections.singletonMap("counter", null)));
        for (CounterSet counter : CounterSet.values()) {
            ruleset.sets().put(counter.set(service, family), new Ruleset.ElementSet(counters, null));
        }
        chain(chain, Map.of());
        rule(
                chain,
                is(conntrack("direction"), "reply"),
                count(source(family), CounterSet.TO_CLIENT.set(service, family)),
                ACCEPT);
        rule(chain, count(destination(family), CounterSet.TO_BACKEND.set(service, family)));
        rule(
                chain,
                match(conntrack("status"), "!", "confirmed"),
                count(destination(family), CounterSet.PLACED.set(service, family)));
        rule("strays", isIn(source(family), CounterSet.TO_BACKEND.set(service, family)), DROP);
    }

    private void addPlacing(String chain, Service service, Snapshot snapshot, VirtualAddress address) {
        Family family = address.family();

        Admission admission = snapshot.policy().admission();
        chain(chain, Map.of());
        Object client = field(family.header(), "saddr");
        String denied = CounterSet.DENIED.set(service, family);
        ranges(admission.deny(), family).ifPresent(deny -> refuse(chain, address, denied, is(client, deny)));
        if (!admission.allow().isEmpty()) {
            refuse(
                    chain,
                    address,
                    denied,
                    ranges(admission.allow(), family).map(allow -> match(client, "!=", allow)).stream()
                            .toArray());
        }
        if (family.view(snapshot).inUse().isServing()) {
            translate(chain, service, snapshot, address);
        } else {
            refuse(chain, address, CounterSet.UNSERVED.set(service, family));
        }
        // A lookup can miss while the slots are being changed. The client then sends again.
        rule(chain, DROP);
    }

    private void translate(String chain, Service service, Snapshot snapshot, VirtualAddress address) {
        Family family = address.family();
        int size = ((MaglevTable) family.view(snapshot).inUse().table()).slots();
        String name = "slots/" + service.name() + "/" + family.header() + "/" + address.protocol() + "/" + size;
        SlotMap slots = earlier.slots().get(name);
        ruleset.slots()
                .put(
                        name,
                        slots != null && slots.isOf(snapshot)
                                ? slots
                                : new SlotMap(family, address.protocol(), snapshot));
        Object fields = KernelHash.fields(snapshot.policy().key(), address.protocol(), family);
        Object slot = Map.of("jhash", Map.of("expr", fields, "mod", size, "seed", KernelHash.SEED));
        Object backend = Map.of("map", Map.of("key", slot, "data", "@" + name));
        rule(
                chain,
                is(PROTOCOL, address.protocol().toString()),
                Map.of("dnat", Map.of("family", family.header(), "addr", backend)));
    }

    private void refuse(String chain, VirtualAddress address, String counter, Object... conditions) {
        Object reject = address.protocol() == Protocol.TCP
                ? Map.of("reject", Map.of("type", "tcp reset"))
                : Collections.singletonMap("reject", null);
        rule(
                chain,
                Stream.concat(Stream.of(conditions), Stream.of(count(destination(address.family()), counter), reject))
                        .toArray());
    }

    /** Empty if none is of that family. */
    private static Optional<Object> ranges(List<Cidr> all, Family family) {
        List<Object> ranges = all.stream()
                .filter(range -> Family.of(range.network()) == family)
                .map(NftJson::value)
                .toList();
        return ranges.isEmpty() ? Optional.empty() : Optional.of(Map.of("set", ranges));
    }

    private void hook(String name, String type, String hook, int priority) {
        chain(name, Map.of("type", type, "hook", hook, "prio", priority, "policy", "accept"));
    }

    private void chain(String name, Map<String, Object> declaration) {
        ruleset.chains().put(name, new Ruleset.Chain(declaration, new ArrayList<>()));
    }

    private void rule(String chain, Object... statements) {
        requireNonNull(ruleset.chains().get(chain)).rules().add(List.of(statements));
    }

    private void set(String name, Map<String, Object> declaration) {
        ruleset.sets().put(name, new Ruleset.ElementSet(declaration, new HashSet<>()));
    }

    private void element(String set, Object element) {
        requireNonNull(requireNonNull(ruleset.sets().get(set)).elements()).add(element);
    }
}
