package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** The directives that are known to be harmless, with the reason for each. Any other must be carried over. */
final class Keywords {
    private static final Map<String, String> REASONS = new HashMap<>();

    static {
        add(
                "the service manager does this for Ballast",
                "daemon, master-worker, pidfile, user, group, uid, gid, chroot, ulimit-n, strict-limits, no strict-limits,"
                        + " nbproc, cpu-map, bind-process, set-dumpable, insecure-fork-wanted, external-check, quiet, debug,"
                        + " insecure-setuid-wanted, zero-warning, mworker-max-reloads, thread-groups, numa-cpu-mapping,"
                        + " fd-hard-limit, cpu-policy, cpu-set, expose-experimental-directives, expose-deprecated-directives");
        add(
                "Ballast logs to stderr, and `access-log` has a format of its own",
                "no log, log-format, log-format-sd, log-tag, log-send-hostname, error-log-format, option tcplog,"
                        + " option httplog, option dontlognull, option dontlog-normal, option logasap,"
                        + " option log-health-checks, option log-separate-errors, option httpslog, log-steps,"
                        + " unique-id-format, option http-ignore-probes");
        add(
                "Ballast has its own status page, metrics and commands",
                "stats, option socket-stats, option contstats, description, node, id, guid, email-alert, stats-file,"
                        + " profiling.tasks, profiling.memory");
        add(
                "it has no effect in mode tcp",
                "option forwardfor, option forwarded, option originalto, option httpclose, option forceclose,"
                        + " option http-server-close, option http-keep-alive, option http-pretend-keepalive,"
                        + " option http-buffer-request, option http-use-htx, option prefer-last-server, timeout http-request,"
                        + " timeout http-keep-alive, timeout tarpit, errorfile, errorfiles, errorloc, http-reuse, cookie,"
                        + " compression, http-request, http-response, redirect, capture, maxcomprate, maxcompcpuusage,"
                        + " maxzlibmem, retry-on, http-after-response, unique-id-header, h1-case-adjust,"
                        + " h1-case-adjust-file, monitor-uri, monitor, errorloc302, errorloc303, http-error, option checkcache,"
                        + " option http-no-delay, option accept-invalid-http-request, option accept-invalid-http-response,"
                        + " option http-use-proxy-header, option http-tunnel, option idle-close-on-response,"
                        + " option h1-case-adjust-bogus-client, option h1-case-adjust-bogus-server, http-send-name-header,"
                        + " dynamic-cookie-key, reqadd, rspadd");
        add(
                "Ballast tunes this itself",
                "maxpipes, spread-checks, nosplice, backlog, fullconn, option splice-auto, option splice-request,"
                        + " option splice-response, option tcp-smart-accept, option tcp-smart-connect, option abortonclose,"
                        + " option tcpka, option clitcpka, option srvtcpka, max-spread-checks, noepoll, nopoll, nokqueue,"
                        + " noevports, noreuseport, busy-polling, ssl-dh-param-file, ssl-mode-async, nogetaddrinfo,"
                        + " clitcpka-cnt, clitcpka-idle, clitcpka-intvl, srvtcpka-cnt, srvtcpka-idle, srvtcpka-intvl,"
                        + " timeout client-hs, option independent-streams");
        add("Ballast has no Unix listeners", "unix-bind");
        add(
                "Ballast keeps edits and connections through a reload by itself",
                "server-state-file, server-state-base, load-server-state-from-file, hard-stop-after, localpeer,"
                        + " server-state-file-name, close-spread-time, grace");
    }

    private Keywords() {}

    static Set<String> of(String list) {
        return Set.of(list.split(", ", -1));
    }

    /** Makes the note for a directive that nothing translates. */
    static void leaveOut(Directive directive, Translation translation) {
        String reason = REASONS.get(directive.keyword().startsWith("tune.") ? "maxpipes" : directive.keyword());
        if (reason == null) {
            throw NotCarried.unknown();
        }
        translation.notNeeded(directive, reason);
    }

    private static void add(String reason, String keywords) {
        of(keywords).forEach(keyword -> REASONS.put(keyword, reason));
    }
}
