package io.ballast.control.monitoring.problems;

import io.ballast.control.config.ServiceConfig;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;

/** The advice for a service that has no room for more clients. UDP has no queue, and idle flows may fill it. */
record RoomAdvice(boolean relaysUdp, boolean keepsIdleFlows) {
    static final RoomAdvice TCP = new RoomAdvice(false, false);

    static RoomAdvice of(ServiceConfig config) {
        return new RoomAdvice(config.relaysUdp(), config.keepsIdleFlows());
    }

    /** Puts a hint about {@code udp.responses} before the advice, if idle flows may be what fills the service. */
    String before(String advice) {
        return keepsIdleFlows
                ? "A flow keeps its place until timeouts.idle, so set udp.responses if clients only ask and leave. "
                        + advice
                : advice;
    }

    /** {@code held} is the number of the service's open connections. */
    String about(Cause cause, long held) {
        boolean lacksSocket = cause.reason() == EndReason.LOCAL_ERROR && cause.detail() != EndDetail.INTERNAL_ERROR;
        String advice = relaysUdp && cause.reason() == EndReason.NO_BACKEND ? Cause.ADD_ROOM : cause.advice();
        return held > 0 && (cause.isForLackOfRoom() || lacksSocket) ? before(advice) : advice;
    }
}
