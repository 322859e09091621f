package io.ballast.dataplane.nftables;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.model.Cidr;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** Expressions and statements of nftables' JSON (see {@code man libnftables-json}), as maps and lists. */
final class NftJson {
    static final Object PROTOCOL = meta("l4proto");
    static final Object ACCEPT = Collections.singletonMap("accept", null);
    static final Object DROP = Collections.singletonMap("drop", null);
    static final Object TRANSLATED = match(conntrack("status"), "in", "dnat");

    static final Object MID_STREAM =
            match(Map.of("&", List.of(field("tcp", "flags"), Map.of("|", List.of("syn", "ack")))), "!=", "syn");

    private NftJson() {}

    static Object field(Object header, String name) {
        return Map.of("payload", Map.of("protocol", header.toString(), "field", name));
    }

    static Object meta(String key) {
        return Map.of("meta", Map.of("key", key));
    }

    static Object conntrack(String key) {
        return Map.of("ct", Map.of("key", key));
    }

    static Object concat(Object... parts) {
        return Map.of("concat", List.of(parts));
    }

    static Object match(Object left, String operator, Object right) {
        return Map.of("match", Map.of("op", operator, "left", left, "right", right));
    }

    static Object is(Object left, Object right) {
        return match(left, "==", right);
    }

    static Object isIn(Object key, String set) {
        return is(key, "@" + set);
    }

    static Object goTo(String chain) {
        return Map.of("goto", Map.of("target", chain));
    }

    static Object dispatch(Object key, String map) {
        return Map.of("vmap", Map.of("key", key, "data", "@" + map));
    }

    /** Counts the packet under a key, which the set gains if it lacks it. */
    static Object count(Object key, String set) {
        return Map.of("set", Map.of("op", "update", "elem", key, "set", "@" + set));
    }

    static Object source(Family family) {
        return concat(field(family.header(), "saddr"), field("th", "sport"));
    }

    static Object destination(Family family) {
        return concat(field(family.header(), "daddr"), field("th", "dport"));
    }

    /** The packet's destination, as the key of a {@link VirtualAddress}. */
    static Object addressKey(Family family) {
        return concat(field(family.header(), "daddr"), PROTOCOL, field("th", "dport"));
    }

    /** The same for the flow's first packet, before it was translated. */
    static Object originalAddressKey(Family family) {
        return concat(original(family.header() + " daddr"), PROTOCOL, original("proto-dst"));
    }

    static Object value(Endpoint endpoint) {
        return concat(endpoint.address().toString(), endpoint.port());
    }

    static Object value(VirtualAddress address) {
        return concat(
                address.endpoint().address().toString(),
                address.protocol().toString(),
                address.endpoint().port());
    }

    static Object value(Cidr range) {
        return Map.of("prefix", Map.of("addr", range.network().toString(), "len", range.prefixBits()));
    }

    private static Object original(String key) {
        return Map.of("ct", Map.of("key", key, "dir", "original"));
    }
}
