/* Places a flow by a service's table. The hash and the choice of a slot are those of FlowHash and MaglevTable, bit for bit. */

/* Folds a signed 128-bit product in half. */
INLINE u64 fold(u64 a, u64 b)
{
    u64 a_low = (u32)a, a_high = a >> 32, b_low = (u32)b, b_high = b >> 32;
    u64 first = a_high * b_low + (a_low * b_low >> 32);
    u64 second = a_low * b_high + (u32)first;
    u64 high = a_high * b_high + (first >> 32) + (second >> 32);
    u64 a_sign = (s64)a >> 63, b_sign = (s64)b >> 63;
    OPAQUE(a_sign);
    OPAQUE(b_sign);
    return (high - (a_sign & b) - (b_sign & a)) ^ a * b;
}

INLINE u64 avalanche(u64 bits)
{
    bits = (bits ^ bits >> 33) * 0xFF51AFD7ED558CCD;
    bits = (bits ^ bits >> 33) * 0xC4CEB9FE1A85EC53;
    return bits ^ bits >> 33;
}

INLINE u64 fold_address(const union address *address, u64 high_key, u64 low_key)
{
    return fold(__builtin_bswap64(address->halves[0]) ^ high_key, __builtin_bswap64(address->halves[1]) ^ low_key);
}

INLINE u64 flow_hash(const struct packet *packet, bool source_only)
{
    u64 source = fold_address(&packet->client, 0xBB67AE8584CAA73B, 0x3C6EF372FE94F82B);
    if (source_only)
        return avalanche(source);
    u64 ports = (u64)packet->to.protocol << 32 | (u64)big16(packet->client_port) << 16 | big16(packet->to.port);
    return avalanche(source + fold_address(&packet->to.address, 0xA54FF53A5F1D36F1, 0x510E527FADE682D1) + ports * 0x9B05688C2B3E6C1F);
}

INLINE u32 slot_of(u64 hash, u64 slots)
{
    return ((hash >> 32) * slots + ((hash & 0xFFFFFFFE) * slots >> 32)) >> 32;
}

/* A list has one number for each family, the even one for IPv4. */
INLINE bool is_listed(u32 list, const struct packet *packet)
{
    struct range key = {8 * (sizeof key - sizeof key.bits), list + packet->is_ipv6};
    __builtin_memcpy(key.address, packet->client.words, sizeof key.address);
    return map_lookup(&ranges, &key);
}

struct placement {
    u32 flags;
    u32 backend; /* 0 if none serves. */
    bool denied;
};

/* False if the table changed meanwhile, in which case the process may already have been writing the copy that was read. */
INLINE bool try_to_place(void *map, struct table *table, const struct packet *packet, struct placement *placement)
{
    u32 generation = READ_ONCE(table->generation);
    u64 copy = generation & 1;
    OPAQUE(copy);
    struct settings *settings = &table->settings[copy];
    u32 allow_list = READ_ONCE(settings->allow_list), deny_list = READ_ONCE(settings->deny_list);
    placement->flags = READ_ONCE(settings->flags);
    placement->denied = (deny_list && is_listed(deny_list, packet)) || (allow_list && !is_listed(allow_list, packet));

    u32 slot = slot_of(flow_hash(packet, placement->flags & HASHES_SOURCE_ONLY), table->slots);
    u32 element = 1 + copy * ((table->slots + SLOTS_PER_ELEMENT - 1) / SLOTS_PER_ELEMENT) + slot / SLOTS_PER_ELEMENT;
    u16 *slots = map_lookup(map, &element);
    placement->backend = slots && placement->flags & HAS_BACKEND ? READ_ONCE(slots[slot % SLOTS_PER_ELEMENT]) : 0;
    return READ_ONCE((&table->generation)[zero_after(allow_list | deny_list | placement->flags | placement->backend)]) == generation;
}
