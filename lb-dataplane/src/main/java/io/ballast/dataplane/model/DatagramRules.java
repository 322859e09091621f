package io.ballast.dataplane.model;

import java.util.OptionalInt;

/**
 * What only a proxied UDP service has.
 *
 * @param responses a flow ends once it has had so many replies for each of its requests; empty for no limit
 * @param perDatagram each datagram is placed afresh, so a client has a flow to each backend that it has reached
 * @param stateless as in DNS and NTP, each request has one reply, and a client loses nothing if its flow then ends
 */
public record DatagramRules(OptionalInt responses, boolean perDatagram, boolean stateless) {
    public static final DatagramRules DEFAULT = new DatagramRules(OptionalInt.empty(), false);

    public DatagramRules(OptionalInt responses, boolean perDatagram) {
        this(responses, perDatagram, false);
    }

    public DatagramRules asStateless() {
        return new DatagramRules(responses, perDatagram, true);
    }

    /** Whether its backends are declared to send no replies. */
    public boolean isOneWay() {
        return responses.orElse(1) == 0;
    }
}
