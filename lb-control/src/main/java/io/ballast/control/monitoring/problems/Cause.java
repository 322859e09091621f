package io.ballast.control.monitoring.problems;

import io.ballast.control.monitoring.accesslog.EndWords;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Outcome;

/** One way in which a client goes unserved. */
record Cause(Outcome outcome, EndReason reason, EndDetail detail) {
    static final String ADD_ROOM = "Add a backend, or raise the backends' max-connections.";

    /** Who can cause a failure, which decides how many it takes to raise a problem. */
    enum Group {
        /** No backend could be reached. A client cannot cause that, so one failure is enough. */
        NO_PATH,
        /** A rule, or the client's own bytes. Scanners and strays end so, and it takes most of the clients. */
        REJECTED,
        /**
         * A backend accepted it, and did not serve it. A bad request can cause that, so it takes most of the clients.
         */
        BACKEND
    }

    static Cause of(long packed) {
        return new Cause(Outcome.of(packed), Outcome.reason(packed), Outcome.detail(packed));
    }

    static Cause refusal(EndReason reason) {
        return new Cause(Outcome.NOT_CONNECTED, reason, EndDetail.NONE);
    }

    Group group() {
        if (outcome != Outcome.NOT_CONNECTED) {
            return Group.BACKEND;
        }
        return switch (reason.fault(detail)) {
            case BACKEND, BALANCER -> Group.NO_PATH;
            case RULE -> isForLackOfRoom() ? Group.NO_PATH : Group.REJECTED;
            case CLIENT, NONE -> Group.REJECTED;
        };
    }

    /** True for a refusal at a limit, which may not hit the next client, since connections end by themselves. */
    boolean isForLackOfRoom() {
        return reason == EndReason.NO_BACKEND
                || reason == EndReason.QUEUE_TIMEOUT
                || reason == EndReason.SERVICE_LIMIT
                || detail == EndDetail.STILL_QUEUED;
    }

    /** On a listener with names, such a client has named no service, and is counted for the listener's first. */
    boolean precedesRouting() {
        return switch (reason) {
            case NO_ROUTE, HELLO_TIMEOUT, HEADER_MISSING, HEADER_MALFORMED, HEADER_OVERSIZED, HEADER_TIMEOUT -> true;
            default -> false;
        };
    }

    String words() {
        return switch (outcome) {
            case NOT_CONNECTED -> refusalWords();
            case DROPPED, CUT, DELIVERED ->
                reason == EndReason.COMPLETED
                        ? "the backend closed the connection without an answer"
                        : EndWords.of(reason, detail);
            case OVERDUE, ABANDONED ->
                "the backend accepted the connection and did not answer"
                        + (reason == EndReason.COMPLETED ? "" : " before it timed out");
            case IGNORED -> "the backend sent a greeting, and did not answer the first request";
            case NOT_GREETED -> "the backend accepted the connection and sent no greeting";
            case GREETED, ANSWERED -> throw new IllegalStateException(outcome + " is no failure");
        };
    }

    private String refusalWords() {
        return switch (reason) {
            case NO_BACKEND -> "every backend that serves is full";
            case QUEUE_TIMEOUT -> "they wait for a backend for longer than timeouts.queue";
            default -> EndWords.of(reason, detail);
        };
    }

    String advice() {
        if (group() == Group.BACKEND) {
            return "Repair the backends, and give them a health check that asks for a reply.";
        }
        return switch (reason) {
            case NO_BACKEND -> "Add a backend, raise the backends' max-connections, or set timeouts.queue.";
            case QUEUE_TIMEOUT, CLIENT_RESET -> ADD_ROOM;
            case CONNECT_FAILED -> "Repair the backends. A health check would keep clients from those that are dead.";
            case BACKEND_TLS_FAILED -> "Check the backends' certificates against `backend-tls`.";
            case SERVICE_LIMIT -> "Raise that, if the backends have room.";
            case LOCAL_ERROR ->
                detail == EndDetail.INTERNAL_ERROR
                        ? "Report it as a bug, with the log's stack trace."
                        : "The log names what ran out. Raise its limit, or add `source` addresses.";
            case LOOP -> "Remove that backend, or listen on an address that it does not lead to.";
            default -> "`ballast connections --failed` lists them. Correct the clients, or the service's keys.";
        };
    }
}
