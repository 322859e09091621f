package io.ballast.control.monitoring.problems;

import static io.ballast.control.health.ProbeResult.PASSED;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.ActiveProblem;
import io.ballast.control.api.Event;
import io.ballast.control.api.FleetNode;
import io.ballast.control.api.Membership;
import io.ballast.control.config.ProbeSpec;
import io.ballast.control.harness.Pki;
import io.ballast.control.harness.Problems;
import io.ballast.control.harness.SteppedConductor;
import io.ballast.control.health.CheckCause;
import io.ballast.control.health.ProbeResult;
import io.ballast.control.model.Action;
import io.ballast.control.model.DesiredService;
import io.ballast.control.model.Ejection;
import io.ballast.control.monitoring.readings.ProcessReading;
import io.ballast.control.support.json.Json;
import io.ballast.dataplane.model.DirectStatus;
import io.ballast.dataplane.model.KernelStatus;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.WorkerClock;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Outcome;
import io.ballast.dataplane.stats.SampleKind;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ProblemMonitorTest {
    private static final String TWO = "backends: [127.0.0.1:1, 127.0.0.1:2]";
    private static final String UNCHECKED = "health: {type: none}, ";
    private static final ProbeResult NOT_THIS_ROLE =
            new ProbeResult(CheckCause.UNAVAILABLE, "HTTP status 503, expected 200");

    private final SteppedConductor rig = new SteppedConductor();
    private ProcessReading process = Problems.HEALTHY;
    private final ProblemMonitor monitor = new ProblemMonitor(() -> process, rig.timeline, rig.clock, rig.calendar);

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "[] | it has no backend | backend add app HOST:PORT",
                "[{address: 127.0.0.1:1, weight: 0}] | 1 backend is at weight 0 | backend weight app 127.0.0.1:1 1",
                "[{address: 127.0.0.1:1, state: draining}] | 1 backend is draining | backend enable app 127.0.0.1:1"
            })
    void aServiceThatRefusesEveryClientSaysWhyAndWhatToDo(String backends, String why, String command) {
        rig.manage(UNCHECKED + "backends: " + backends);
        assertThat(look()).singleElement().satisfies(problem -> {
            assertThat(problem.severity()).isEqualTo(ActiveProblem.Severity.CRITICAL);
            assertThat(problem.cause()).isEqualTo("app refuses every client: " + why);
            assertThat(problem.advice()).contains(command);
        });
    }

    @Test
    void aProblemKeepsItsStartAndIsToldOnceWhenItBeginsAndOnceWhenItEnds() {
        rig.manage("health: {rise: 1, fall: 1}, backends: [127.0.0.1:1]");
        rig.probe(1, PASSED);
        assertThat(look()).isEmpty();
        rig.elapse(Duration.ofSeconds(1));
        rig.probe(1, new ProbeResult(CheckCause.REFUSED, "refused"));
        look();
        rig.elapse(Duration.ofSeconds(1));
        rig.probe(1, new ProbeResult(CheckCause.TIMEOUT, "timed out"));
        assertThat(look()).extracting(ActiveProblem::sinceEpochMs).containsExactly(1000L, 1000L);
        assertThat(look().get(1).cause()).isEqualTo("app has 1 of 1 backend down: 127.0.0.1:1 (timed out)");
        rig.probe(1, PASSED);

        assertThat(look()).isEmpty();
        assertThat(rig.timeline.all().events())
                .extracting(Event::message)
                .containsExactly(
                        "app: 127.0.0.1:1 is down: refused",
                        "critical: app refuses every client: 1 backend is down",
                        "app: 127.0.0.1:1 is up: passed a check",
                        "resolved: app refuses every client: 1 backend is down");
    }

    @Test
    void aServiceThatRefusesItsRareClientsIsAProblemUntilItServesOne() {
        rig.manage(UNCHECKED + TWO);
        look();
        refuse(EndReason.CONNECT_FAILED, 1, 1);
        for (int minute = 0; minute < 3; minute++) {
            assertThat(kinds()).containsExactly("critical refusing");
            rig.elapse(Duration.ofMinutes(1));
        }
        refuse(EndReason.CONNECT_FAILED, 0, 1);
        assertThat(kinds()).isEmpty();
    }

    @Test
    void oneRefusalAmongManyIsOnlyAWarningHoweverOftenItIsLookedAt() {
        rig.manage(UNCHECKED + TWO);
        for (int client = 0; client <= 100; client++) {
            look();
            refuse(EndReason.CONNECT_FAILED, client / 100, 1);
            rig.elapse(Duration.ofMillis(100));
        }
        assertThat(kinds()).containsExactly("warning refusing");
    }

    @Test
    void firstChecksAreNoProblemUnlessTheyLast() {
        rig.manage(TWO);
        assertThat(look()).isEmpty();
        rig.elapse(StateFindings.PATIENCE);
        assertThat(look())
                .singleElement()
                .extracting(ActiveProblem::cause)
                .asString()
                .endsWith("2 backends are not checked yet");
    }

    @Test
    void backendsThatAreTriedAnywayAreCriticalAndADrainedOneThatIsDownIsNothing() {
        rig.manage("when-all-down: try-anyway, " + TWO);
        rig.probe(1, new ProbeResult(CheckCause.REFUSED, "refused"));
        rig.probe(2, new ProbeResult(CheckCause.REFUSED, "refused"));
        assertThat(kinds()).containsExactly("critical all_down", "warning backend_down");
        rig.probe(1, PASSED, PASSED, PASSED);
        rig.edit(Action.DRAIN, 2);
        assertThat(kinds()).isEmpty();
        rig.edit(Action.ENABLE, 2);
        rig.edit(Action.DRAIN, 1);
        assertThat(kinds()).as("the one that is up is drained").contains("critical all_down");
    }

    @ParameterizedTest
    @CsvSource({
        "NO_BACKEND, is full",
        "CONNECT_FAILED, connect to the backend",
        "QUEUE_TIMEOUT, timeouts.queue",
        "LOCAL_ERROR, a port or memory"
    })
    void refusalsAreAProblemUntilThereHasBeenNoneForAWhile(EndReason reason, String why) {
        rig.manage(UNCHECKED + TWO);
        look();
        refuse(reason, 1, 100);
        assertThat(kinds()).containsExactly("warning refusing");
        refuse(reason, 50, 50);
        assertThat(look().get(0).cause()).endsWith(why);
        rig.elapse(ProblemKind.TRAFFIC_LINGER.minusSeconds(1));
        assertThat(kinds()).containsExactly("critical refusing");
        rig.elapse(Duration.ofSeconds(1));

        assertThat(kinds()).isEmpty();
        assertThat(told())
                .extracting(message -> message.split(":", 2)[0])
                .containsExactly("warning", "critical", "resolved");
    }

    @Test
    void theRefusalsOfAnOutageDoNotOutlastItAndDeniedClientsAreNoProblem() {
        rig.manage(UNCHECKED + "backends: [127.0.0.1:1]");
        look();
        rig.edit(Action.DRAIN, 1);
        refuse(EndReason.NO_BACKEND, 5, 5);
        assertThat(kinds()).containsExactly("critical no_backend");
        refuse(EndReason.NO_BACKEND, 5, 5);
        rig.edit(Action.ENABLE, 1);
        assertThat(kinds()).isEmpty();
        refuse(EndReason.DENIED, 5, 5);
        assertThat(kinds()).isEmpty();
    }

    @Test
    void failingDialsAndEjectionsNameTheirBackends() {
        rig.manage(UNCHECKED + "outliers: {}, " + TWO);
        look();
        monitor.onSample(
                SampleKind.DIAL_FAILED,
                rig.backend(2).backend().id(),
                0,
                Outcome.NOT_CONNECTED.pack(EndReason.CONNECT_FAILED, EndDetail.REFUSED, false));
        assertThat(look())
                .extracting(ActiveProblem::cause)
                .containsExactly(
                        "app fails to dial backends that count as up: 127.0.0.1:2 (cannot connect to the backend: connection refused)");

        rig.conductor.eject("app", rig.backend(2).backend().address(), Ejection.Reason.SLOW, "it is slow");
        rig.elapse(ProblemKind.TRAFFIC_LINGER);
        assertThat(look())
                .extracting(ActiveProblem::cause)
                .containsExactly("app has 1 of 2 backends ejected: 127.0.0.1:2 (it is slow)");
    }

    @Test
    void aBackendStaysListedWhileClientsPassItOver() {
        rig.manage(UNCHECKED + "fail-timeout: 1h, " + TWO);
        look();
        Backend dead = rig.backend(2).backend();
        long nowNs = WorkerClock.INSTANCE.nanoTime();
        dead.reachability().onUnanswered(rig.service.snapshot().policy(), nowNs, nowNs);
        monitor.onSample(
                SampleKind.DIAL_FAILED,
                dead.id(),
                0,
                Outcome.NOT_CONNECTED.pack(EndReason.CONNECT_FAILED, EndDetail.TIMED_OUT, false));
        look();
        rig.elapse(ProblemKind.TRAFFIC_LINGER);
        assertThat(look())
                .singleElement()
                .extracting(ActiveProblem::cause)
                .asString()
                .contains("127.0.0.1:2");

        dead.reachability().onAnswered(nowNs);
        look();
        rig.elapse(ProblemKind.TRAFFIC_LINGER);
        assertThat(look()).isEmpty();
    }

    @Test
    void aLimitWarnsWhenItIsNearAndIsCriticalWhenItIsReached() {
        rig.manage(UNCHECKED + "max-connections: 10, backends: [{address: 127.0.0.1:1, max-connections: 1}]");
        IntStream.range(0, 7).forEach(client -> rig.service.counters().countAccepted(0));
        assertThat(kinds()).isEmpty();
        rig.service.counters().countAccepted(0);
        assertThat(look())
                .extracting(ActiveProblem::cause)
                .containsExactly("app is at 80% of its max-connections (10)");
        rig.backend(1).backend().load().tryAcquire(1);
        assertThat(kinds()).containsExactly("critical limit", "warning limit");
    }

    @ParameterizedTest
    @CsvSource({"'', true", "'udp: {responses: 1},', false"})
    void aFullUdpServiceIsToldOfTheKeyThatEndsItsFlows(String keys, boolean isTold) {
        rig.manage(UNCHECKED + keys + "protocol: udp, max-connections: 1, " + TWO);
        look();
        rig.service.counters().countAccepted(0);
        monitor.onSample(
                SampleKind.REFUSED,
                rig.service.id(),
                0,
                Outcome.NOT_CONNECTED.pack(EndReason.SERVICE_LIMIT, EndDetail.NONE, false));

        assertThat(look())
                .hasSize(2)
                .anyMatch(problem -> problem.cause().endsWith("so new flows are dropped"))
                .allMatch(problem -> problem.advice().contains("udp.responses") == isTold);
    }

    @ParameterizedTest
    @CsvSource({"tcp, so new clients wait", "udp, new UDP flows are dropped"})
    void aFullBalancerSaysWhatBecomesOfNewClients(String protocol, String effect) {
        rig.manage(UNCHECKED + "protocol: " + protocol + ", " + TWO);
        process = Problems.process(false, 100);

        assertThat(look())
                .singleElement()
                .extracting(ActiveProblem::cause)
                .asString()
                .endsWith(effect);
    }

    @Test
    void aReplicaThatIsDownOnlyForItsRoleIsNoProblem() {
        rig.manage("health: {type: redis, role: primary, fall: 1}, " + TWO);
        rig.probe(1, PASSED);
        rig.probe(2, new ProbeResult(CheckCause.OTHER_ROLE, "is a replica, but the check wants a primary"));
        assertThat(kinds()).isEmpty();
        rig.probe(2, new ProbeResult(CheckCause.REFUSED, "connection refused"));
        assertThat(kinds()).containsExactly("warning backend_down");
        rig.probe(1, new ProbeResult(CheckCause.OTHER_ROLE, "is a replica, but the check wants a primary"));
        assertThat(look().get(0).cause()).endsWith("1 backend is down, 1 backend is in another role");
    }

    @Test
    void aPatroniNodeIsAProblemOnlyIfItHasNeitherRole() {
        rig.start(List.of(patroni("app", "/primary"), patroni("read", "/replica?lag=16MB")));
        answer("/primary", 1, PASSED);
        answer("/replica", 1, NOT_THIS_ROLE);
        answer("/primary", 2, NOT_THIS_ROLE);
        answer("/replica", 2, PASSED);
        assertThat(kinds()).isEmpty();
        answer("/replica", 2, NOT_THIS_ROLE);
        assertThat(kinds()).containsExactly("critical no_backend", "warning backend_down");
    }

    @Test
    void aDeadBackendIsOneProblemHoweverManyServicesListIt() {
        rig.start(IntStream.range(0, 50)
                .mapToObj(number -> patroni(number == 0 ? "app" : "s" + number, "/" + number))
                .toList());
        answer("/", 1, PASSED);
        answer("/", 2, new ProbeResult(CheckCause.REFUSED, "refused"));
        assertThat(look()).singleElement().satisfies(problem -> {
            assertThat(problem.cause())
                    .isEqualTo(
                            "app has 1 of 2 backends down: 127.0.0.1:2 (refused); likewise s1, s2, s3, s4, s5 and 44 more");
            assertThat(problem.services()).hasSize(50);
            assertThat(problem.concerns("s49")).isTrue();
            assertThat(problem.concerns("another")).isFalse();
        });

        answer("/", 1, new ProbeResult(CheckCause.REFUSED, "refused"));
        assertThat(kinds()).containsExactly("critical no_backend", "warning backend_down");
    }

    @Test
    void anyOtherCheckThatGetsA503IsAProblem() {
        rig.start(List.of(patroni("app", "/healthz")));
        answer("/healthz", 1, PASSED);
        answer("/healthz", 2, NOT_THIS_ROLE);
        assertThat(kinds()).containsExactly("warning backend_down");
    }

    @Test
    void aCertificateWarnsTwoWeeksAheadAndIsCriticalForItsLastTwoDays(@TempDir Path directory) throws Exception {
        Instant expiry = Instant.ofEpochSecond(4_000_000_000L);
        rig.manage(UNCHECKED + TWO + ", tls: " + Json.write(new Pki(directory).issue("app", expiry)));
        rig.calendar.update(expiry.minus(Duration.ofDays(15)).toEpochMilli());
        assertThat(kinds()).isEmpty();
        rig.calendar.advance(Duration.ofDays(2).toMillis());
        assertThat(kinds()).containsExactly("warning certificate");
        rig.calendar.advance(Duration.ofDays(12).toMillis());
        assertThat(kinds()).containsExactly("critical certificate");
    }

    @Test
    void theProcessItsHostAndItsFleetHaveTheirsEvenWhileItStops() {
        rig.manage(UNCHECKED + TWO);
        process = troubled(false);
        assertThat(kinds())
                .containsExactlyInAnyOrder(
                        "critical kernel",
                        "critical limit",
                        "warning limit",
                        "warning reload",
                        "warning etcd",
                        "warning host",
                        "warning access_log");
        rig.elapse(ProcessFindings.DISAGREEMENT_PATIENCE);
        assertThat(kinds()).contains("warning disagreement").doesNotContain("warning access_log");
        List<ActiveProblem> before = look();
        process = troubled(true);
        assertThat(look()).isEqualTo(before);
        assertThat(before)
                .filteredOn(problem -> problem.cause().contains("limit on connections"))
                .singleElement()
                .extracting(ActiveProblem::services)
                .isEqualTo(List.of("app"));
    }

    private static ProcessReading troubled(boolean stopping) {
        FleetNode.ServiceTable odd = new FleetNode.ServiceTable("0", List.of(), List.of(FleetNode.Reason.FILE));
        return Problems.process(
                stopping,
                "line 3 is wrong",
                100,
                1,
                new KernelStatus("t", "forwarding is off", 0, 0L, 1L),
                new DirectStatus("tc", List.of("eth0"), null, 0, 90, 100, 0, 0),
                List.of("conntrack is nearly full"),
                new ProcessReading.FleetReading(
                        new Membership("f", "n", 1, "etcd cannot be reached"),
                        0,
                        List.of(new FleetNode("n", "1", 1, Map.of("app", odd))),
                        Optional.empty()));
    }

    private static DesiredService patroni(String name, String path) {
        return SteppedConductor.desired(
                name, "health: {type: http, path: '" + path + "', status: 200, fall: 1}, " + TWO);
    }

    private void answer(String path, int port, ProbeResult result) {
        Map.copyOf(rig.watched).forEach((check, results) -> {
            if (check.target().getPort() == port
                    && ((ProbeSpec.Http) check.spec()).path().startsWith(path)) {
                results.accept(result);
            }
        });
        rig.step();
    }

    private void refuse(EndReason reason, int refused, int clients) {
        for (int client = 0; client < clients; client++) {
            monitor.follow(rig.conductor.view());
            if (client < refused) {
                monitor.onSample(
                        SampleKind.REFUSED,
                        rig.service.id(),
                        client,
                        Outcome.NOT_CONNECTED.pack(reason, EndDetail.NONE, false));
            } else {
                monitor.onSample(SampleKind.CONNECT, rig.backend(1).backend().id(), client, 0);
            }
        }
    }

    private List<ActiveProblem> look() {
        return monitor.look(rig.conductor.view());
    }

    private List<String> kinds() {
        return look().stream()
                .map(each -> Json.name(each.severity()) + " " + each.kind())
                .toList();
    }

    private List<String> told() {
        return rig.timeline.all().events().stream()
                .filter(event -> event.kind().equals("problem"))
                .map(Event::message)
                .toList();
    }
}
