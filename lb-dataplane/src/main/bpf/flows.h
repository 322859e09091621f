/*
 * Remembers each flow's backend. A flow is one word in a bucket, which is only ever replaced by compare-and-swap, so the CPUs and
 * the process need no lock:
 *
 *   fingerprint (29) | state (3) | backend (15) | when it was last seen (17, in ticks of 2^30 ns)
 *
 * Only the client's packets come here, so the states follow those alone.
 */
enum state {
    FREE,
    NEW, /* One packet, or only SYNs. Any later flow may take its place. */
    ESTABLISHED,
    HALF_CLOSED, /* The client has gone on acknowledging after its FIN. */
    CLOSED, /* Its time stays that of the FIN or the reset. */
    DATAGRAMS,
    EVICTED /* By the process. */
};

enum { TIME_BITS = 17, TIME_MASK = (1 << TIME_BITS) - 1, STATE_SHIFT = 32, FINGERPRINT_SHIFT = 35 };

/* In ticks. */
enum { NEW_LIFE = 30, ESTABLISHED_LIFE = 3400, HALF_CLOSED_LIFE = 10, DATAGRAMS_LIFE = 112, MOMENT = 2 };

struct flow {
    struct bucket *bucket;
    u32 index; /* Of the bucket. */
    u32 now;
    u64 fingerprint;
    u32 way; /* WAYS if it is not known. */
    u64 word;
};

INLINE enum state state_of(u64 word)
{
    return word >> STATE_SHIFT & 7;
}

INLINE u32 backend_of(u64 word)
{
    return (u32)word >> TIME_BITS;
}

/* Another CPU's clock may be a tick ahead. */
INLINE u32 idle_ticks(u64 word, u32 now)
{
    u32 ticks = (now - word + 1) & TIME_MASK;
    return ticks - !!ticks;
}

INLINE u32 life_of(enum state state)
{
    /* Twelve bits for each state up to DATAGRAMS, from NEW. A table in place of branches keeps the verifier's work small. */
    const u64 lives = NEW_LIFE | (u64)ESTABLISHED_LIFE << 12 | (u64)HALF_CLOSED_LIFE << 24 | (u64)MOMENT << 36 | (u64)DATAGRAMS_LIFE << 48;
    return lives >> ((12 * state - 12) & 63) & 0xFFF;
}

INLINE u64 mix(u64 hash, u64 word, u64 secret)
{
    hash = (hash ^ word) * (secret | 1);
    return hash ^ hash >> 29;
}

/* The key is secret, so that nobody can aim flows at one bucket, or at another client's fingerprint. The hash is never 0. */
INLINE u64 address_hash(const struct packet *packet, u64 secret)
{
    u64 hash = mix(mix(secret, packet->to.address.halves[0], secret), packet->to.address.halves[1], secret);
    return mix(hash, packet->to.protocol << 16 | packet->to.port, secret) | 1ULL << 63;
}

INLINE u32 ticks_now(struct cache *cached)
{
    u64 now = jiffies() << 32, clock = READ_ONCE(cached->clock);
    if ((clock ^ now) >> 32 || !clock) {
        clock = now | (u32)(coarse_time_ns() >> 30);
        READ_ONCE(cached->clock) = clock;
    }
    return clock;
}

INLINE bool find_flow(const struct packet *packet, const struct header *header, u64 of_address, struct flow *flow)
{
    u64 secret = header->secret;
    u64 of_client = mix(mix(~secret, packet->client.halves[0], secret), packet->client.halves[1], secret);
    u64 hash = avalanche(mix(mix(of_client, packet->client_port, secret), of_address, secret));
    u32 index = (u32)hash * (u64)header->buckets >> 32;
    flow->bucket = map_lookup(&flows_1, &index);
    if (!flow->bucket)
        return 0;
    flow->index = index;
    flow->fingerprint = hash >> FINGERPRINT_SHIFT | 1;
    flow->way = WAYS;
    flow->word = 0;
    UNROLL for (u32 way = 0; way < WAYS; way++) {
        u64 word = READ_ONCE(flow->bucket->ways[way]);
        if (word >> FINGERPRINT_SHIFT == flow->fingerprint) {
            flow->way = way;
            flow->word = word;
            break;
        }
    }
    return 1;
}

/* Returns the word that was there, which is the expected one if it has been replaced. */
INLINE u64 replace_word(struct flow *flow, u32 way, u64 expected, u64 word)
{
    return __sync_val_compare_and_swap(&flow->bucket->ways[way % WAYS], expected, word);
}

INLINE u64 word_of(const struct flow *flow, enum state state, u32 backend)
{
    return flow->fingerprint << FINGERPRINT_SHIFT | (u64)state << STATE_SHIFT | backend << TIME_BITS | (flow->now & TIME_MASK);
}

/* Whether this packet belongs to the remembered flow, and does not begin another between the same ports. */
INLINE bool continues(const struct flow *flow, const struct packet *packet, bool backend_is_gone)
{
    enum state state = state_of(flow->word);
    u32 idle = idle_ticks(flow->word, flow->now);
    if (packet->to.protocol == UDP)
        return !backend_is_gone && state != EVICTED && idle <= life_of(state);
    if (!opens_connection(packet))
        return 1;
    /* A SYN that comes just after other packets is a late copy. */
    return !backend_is_gone && (state == NEW || state == ESTABLISHED) && idle <= (state == NEW ? NEW_LIFE : MOMENT);
}

INLINE enum state next_state(const struct flow *flow, const struct packet *packet)
{
    enum state state = state_of(flow->word);
    if (packet->to.protocol == UDP)
        return DATAGRAMS;
    if (state == EVICTED || opens_connection(packet))
        return state;
    if (packet->tcp.flags & (FIN | RST))
        return CLOSED;
    if (state == CLOSED)
        return idle_ticks(flow->word, flow->now) >= MOMENT ? HALF_CLOSED : CLOSED;
    return state == NEW ? ESTABLISHED : state;
}

/* Most packets write nothing. If another CPU or the process has changed the word, that change stands. */
INLINE void touch_flow(struct flow *flow, const struct packet *packet)
{
    enum state state = next_state(flow, packet);
    u64 word = word_of(flow, state, backend_of(flow->word));
    if (word != flow->word && !(state == CLOSED && state_of(flow->word) == CLOSED))
        replace_word(flow, flow->way, flow->word, word);
}

/* How readily a way is given up: first one that is free or over, then the oldest that is closed or new. Never one that is in use. */
INLINE u32 expendability(u64 word, u32 now)
{
    enum state state = state_of(word);
    u32 idle = idle_ticks(word, now);
    u32 is_over = (life_of(state) - idle) >> 31 | (1 << FREE | 1 << EVICTED) >> state & 1;
    u32 is_weak = (1 << NEW | 1 << CLOSED) >> state & 1;
    return (word == 0) << 22 | is_over << 21 | is_weak * ((state == CLOSED) << 20 | (idle + 1));
}

/* Returns the flow's backend, which is another CPU's choice if that came first; or 0 if there is no room to remember it. */
INLINE u32 remember_flow(struct flow *flow, const struct packet *packet, u32 backend)
{
    u32 way = flow->way;
    if (way >= WAYS) {
        u32 best = 0;
        UNROLL for (u32 each = 0; each < WAYS; each++) {
            u32 rank = expendability(READ_ONCE(flow->bucket->ways[each]), flow->now) * WAYS + each;
            u32 is_better = (s64)((u64)best - rank) >> 63;
            OPAQUE(is_better);
            best ^= (best ^ rank) & is_better;
        }
        way = best % WAYS;
        flow->word = READ_ONCE(flow->bucket->ways[way]);
        if (!expendability(flow->word, flow->now))
            return 0;
    }
    u64 found = replace_word(flow, way, flow->word, word_of(flow, packet->tcp.flags & (FIN | RST) ? CLOSED : NEW, backend));
    if (found != flow->word)
        return found >> FINGERPRINT_SHIFT == flow->fingerprint ? backend_of(found) : 0;
    u32 index = flow->index * WAYS + way;
    struct client *client = map_lookup(&clients_1, &index);
    if (client) {
        __builtin_memcpy(client->address, packet->client.words, sizeof client->address);
        client->port = big16(packet->client_port);
        client->start = flow->now;
    }
    return backend;
}
