package io.ballast.dataplane.policy;

/** The PROXY protocol header that backends are sent. */
public enum ProxyVersion {
    NONE,
    V1,
    V2
}
