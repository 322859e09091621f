package io.ballast.dataplane.policy;

/** The part of a flow that is hashed, and how. */
public enum FlowKey {
    FIVE_TUPLE,
    SOURCE_IP,
    /** The client's address, hashed as nginx hashes {@code $remote_addr}. It suits only nginx's ring. */
    NGINX_SOURCE_IP
}
