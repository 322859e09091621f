package io.ballast.control.config;

/** One entry of a service's backends. */
public record BackendConfig(Located<BackendReference> address, BackendSettings settings) {}
