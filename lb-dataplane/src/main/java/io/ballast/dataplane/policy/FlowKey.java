package io.ballast.dataplane.policy;

/** The part of a flow that is hashed. */
public enum FlowKey {
    FIVE_TUPLE,
    SOURCE_IP
}
