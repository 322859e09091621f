package io.ballast.control.discovery.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.config.KubernetesService;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Pki;
import io.ballast.control.harness.Reports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class ListAndWatchTest {
    private static final String WATCH = "watch=true&allowWatchBookmarks=true&resourceVersion=";

    @RegisterExtension
    final Lab lab = new Lab();

    private final Reports reports = new Reports();
    private final NamespaceSlices slices = new NamespaceSlices();
    private Path directory;
    private FakeApiServer server;
    private ListAndWatch loop;

    @BeforeEach
    void followAService() throws Exception {
        directory = lab.newDirectory();
        server = lab.closeLater(new FakeApiServer(directory));
        Files.writeString(directory.resolve("token"), "first\n");
        Path kubeconfig = Files.writeString(directory.resolve("config"), """
                current-context: c
                contexts: [{name: c, context: {cluster: k, user: u}}]
                clusters: [{name: k, cluster: {server: "%s/", certificate-authority: ca.pem}}]
                users: [{name: u, user: {tokenFile: token}}]
                """.formatted(server.url()));
        loop = new ListAndWatch(new ApiServer(() -> Kubeconfig.read(kubeconfig)), "shop", slices);
        slices.add(new NamespaceSlices.Subscriber(
                new KubernetesService("shop", "web", "http"), Reports.at("127.0.0.9:80"), reports));
    }

    @Test
    void listsAllPagesAndThenWatchesFromTheLastVersionWithTheLatestToken() throws IOException {
        server.then(200, page("7", "a b", slice("a", "web", "1", 1)))
                .then(200, page("7", "", slice("b", "web", "2", 2), slice("c", "other", "3", 3)));
        server.then(
                200,
                event("MODIFIED", slice("a", "web", "8", 1, 4)),
                event("ADDED", slice("d", "other", "9", 5)),
                event("DELETED", slice("b", "web", "10", 2)),
                event("BOOKMARK", "{'metadata': {'resourceVersion': '11'}}"));
        loop.runRound();
        Files.writeString(directory.resolve("token"), "second");
        server.then(200);
        loop.runRound();

        assertThat(reports.all).extracting(each -> each.backends().size()).containsExactly(2, 3, 2);
        assertThat(reports.backends()).containsExactly("127.0.0.1:80", "127.0.0.4:80");
        assertThat(server.queries).containsExactly("limit=50", "limit=50&continue=a+b", WATCH + "7", WATCH + "11");
        assertThat(server.authorizations)
                .containsExactly("Bearer first", "Bearer first", "Bearer first", "Bearer second");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void historyThatIsGoneMeansANewListAndNoProblem(boolean asAnEvent) {
        String gone = "{'kind': 'Status', 'code': 410, 'message': 'too old'}";
        server.then(200, page("7", "", slice("a", "web", "1", 1))).then(200);
        server.then(asAnEvent ? 200 : 410, asAnEvent ? event("ERROR", gone) : gone);
        server.then(200, page("20", "", slice("b", "web", "19", 2))).then(200);
        IntStream.range(0, 3).forEach(round -> loop.runRound());

        assertThat(reports.all).hasSize(2).allMatch(each -> each.problem().isEmpty());
        assertThat(reports.backends()).containsExactly("127.0.0.2:80");
        assertThat(server.queries).containsExactly("limit=50", WATCH + "7", WATCH + "7", "limit=50", WATCH + "20");
    }

    @Test
    void noFailureChangesTheListAndEachIsExplained() {
        server.then(403, "{'message': 'first may not list'}");
        assertFailure("answered 403 (*** may not list); let this user list and watch endpointslices");
        server.then(200, page("7", "more", slice("a", "web", "1", 1)))
                .then(410, "{'message': 'the continue token has expired'}");
        assertFailure("answered 410");
        server.then(200, "{'hello': 1}");
        assertFailure("not a list of EndpointSlices");
        server.then(200, page("7", "", slice("a", "web", "1", 1)).substring(0, 90));
        assertFailure("not whole JSON");
        server.close();
        assertFailure("cannot be reached");
    }

    @Test
    void aServerOfAnotherAuthorityGetsNoToken() throws Exception {
        new Pki(directory);
        assertFailure("is not trusted");
        assertThat(server.authorizations).isEmpty();
    }

    @Test
    void aUserWhoMayListButNotWatchIsFailingUntilThatIsFixed() {
        for (int status : new int[] {403, 403, 200}) {
            server.then(200, page("7", "", slice("a", "web", "1", 1))).then(status);
            loop.runRound();
        }
        assertThat(reports.all)
                .extracting(each -> each.problem().isPresent())
                .containsExactly(false, true, true, true, false);
    }

    private void assertFailure(String problem) {
        loop.runRound();
        assertThat(reports.problem()).contains(problem);
        assertThat(reports.backends()).containsExactly("127.0.0.9:80");
    }

    private static String page(String version, String next, String... items) {
        return "{'kind': 'EndpointSliceList', 'metadata': {'resourceVersion': '%s', 'continue': '%s'}, 'items': [%s]}"
                .formatted(version, next, String.join(",", items));
    }

    private static String event(String type, String object) {
        return "{'type': '" + type + "', 'object': " + object + "}";
    }

    private static String slice(String name, String service, String version, int... hosts) {
        return "{'metadata': {'name': '%s', 'resourceVersion': '%s', 'labels': {'kubernetes.io/service-name': '%s'}}, 'ports': [{'name': 'http', 'port': 80}], 'endpoints': [%s]}"
                .formatted(
                        name,
                        version,
                        service,
                        IntStream.of(hosts)
                                .mapToObj(host -> "{'addresses': ['127.0.0." + host + "']}")
                                .collect(Collectors.joining(",")));
    }
}
