/* Turns a packet into the answer to its sender. The frame keeps its VLAN tags, and leaves where it came in. */

/* Each is an ICMP type and code for IPv4, and then for IPv6. */
enum error { PORT_UNREACHABLE = 0x03030104, TOO_BIG = 0x03040200 };

/* An error quotes the IP header and eight bytes, which have the ports and a TCP sequence number. */
enum { QUOTED_PAYLOAD = 8 };

INLINE int send_back(struct frame frame, const struct packet *packet, const void *reply, u32 length)
{
    u32 wanted = packet->start + length;
    const u16 *old = (const u16 *)packet->ethernet.macs;
    u16 macs[6] __attribute__((aligned(4))) = {old[3], old[4], old[5], old[0], old[1], old[2]};
    long failed = frame.is_xdp ? xdp_move_end(frame.context, wanted - frame_bytes(frame)) : skb_set_length(frame.context, wanted, 0);
    if (failed || !store(frame, 0, macs, sizeof macs) || !store(frame, packet->start, reply, length))
        return drop(frame);
    return send(frame, arrival(frame));
}

/* What the pseudo-header adds to a checksum. */
INLINE u32 pseudo_header(const void *both_addresses, u32 address_bytes, u8 protocol, u32 length)
{
    return sum(both_addresses, 2 * address_bytes) + big16(protocol) + big16(length);
}

/* As RFC 9293 has a closed port answer. */
INLINE int send_reset(struct frame frame, const struct packet *packet)
{
    const struct tcp *in = &packet->tcp;
    const struct network *ip = &packet->ip;
    u32 consumed = ip->length - ip->header_bytes - tcp_header_bytes(packet) + !!(in->flags & SYN) + !!(in->flags & FIN);
    struct tcp reset = {in->destination, in->source, .words = 5 << 4, .flags = RST};
    if (in->flags & ACK) {
        reset.sequence = in->acknowledged;
    } else {
        reset.acknowledged = big32(big32(in->sequence) + consumed);
        reset.flags |= ACK;
    }
    u32 total = sum(&reset, sizeof reset);
    if (packet->is_ipv6) {
        struct { struct ipv6 ip; struct tcp tcp; } reply = {.tcp = reset};
        make_ipv6(&reply.ip, ip->destination.words, ip->source.words, TCP, sizeof reset, 0);
        reply.tcp.checksum = checksum(total + pseudo_header(reply.ip.source, 16, TCP, sizeof reset));
        return send_back(frame, packet, &reply, sizeof reply);
    }
    struct { struct ipv4 ip; struct tcp tcp; } reply = {.tcp = reset};
    make_ipv4(&reply.ip, ip->destination.words[3], ip->source.words[3], TCP, sizeof reset, 0);
    reply.tcp.checksum = checksum(total + pseudo_header(&reply.ip.source, 4, TCP, sizeof reset));
    return send_back(frame, packet, &reply, sizeof reply);
}

/* An error is never answered with one. Nor is a packet with IPv4 options, whose ports would lie past the quote. */
INLINE int send_error(struct frame frame, const struct packet *packet, enum error error, u32 mtu)
{
    const struct network *ip = &packet->ip;
    if (packet->is_error)
        return drop(frame);
    if (packet->is_ipv6) {
        struct { struct ipv6 ip; union eight_bytes icmp; u32 quote[(sizeof(struct ipv6) + QUOTED_PAYLOAD) / 4]; } reply;
        u32 length = sizeof reply - sizeof reply.ip;
        if (!load(frame, packet->start, reply.quote, sizeof reply.quote))
            return drop(frame);
        make_ipv6(&reply.ip, ip->destination.words, ip->source.words, ICMPV6, length, 0);
        reply.icmp = (union eight_bytes){.type = error >> 8, .code = error, .rest = big32(mtu)};
        reply.icmp.checksum = checksum(sum(&reply.icmp, length) + pseudo_header(reply.ip.source, 16, ICMPV6, length));
        return send_back(frame, packet, &reply, sizeof reply);
    }
    struct { struct ipv4 ip; union eight_bytes icmp; u32 quote[(sizeof(struct ipv4) + QUOTED_PAYLOAD) / 4]; } reply;
    u32 length = sizeof reply - sizeof reply.ip;
    if (ip->header_bytes != sizeof reply.ip || !load(frame, packet->start, reply.quote, sizeof reply.quote))
        return drop(frame);
    make_ipv4(&reply.ip, ip->destination.words[3], ip->source.words[3], ICMP, length, 0);
    reply.icmp = (union eight_bytes){.type = error >> 24, .code = error >> 16, .rest = big32(mtu)};
    reply.icmp.checksum = checksum(sum(&reply.icmp, length));
    return send_back(frame, packet, &reply, sizeof reply);
}
