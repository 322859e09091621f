package io.ballast.control.outliers;

import io.ballast.dataplane.route.Backend;

/** What one backend's traffic has shown since it last began to take any. */
record Peer(Backend backend, FailureStreak failures, ResponseSample responses, SlowRounds slowRounds) {}
