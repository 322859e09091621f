package io.ballast.control.discovery.kubernetes;

import java.io.IOException;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a namespace's slices current: it lists them, and then watches from the list's resource version. Its thread owns it.
 *
 * <p>A watch that the server ends is renewed from the last version seen, which bookmarks keep recent. After any failure it lists
 * again, since the server may have lost its history or gone back to a backup. A list asks for no version, so it is never stale.
 */
final class ListAndWatch {
    private static final Logger LOG = LoggerFactory.getLogger(ListAndWatch.class);
    private static final int PAGE_SLICES = 50;
    private static final int MAX_SLICES = 50_000;
    private static final int LIST_TIMEOUT_SECONDS = 15;

    /** The server ends each watch after this long or up to half as long again, which bounds how long a dead connection goes unnoticed. */
    private static final int WATCH_SECONDS = 20;

    private static final int WATCH_SLACK_SECONDS = 5;
    private static final long SHORTEST_PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long LONGEST_PAUSE_NS = TimeUnit.SECONDS.toNanos(4);

    private static final Set<String> KEYS = Stream.concat(
                    EndpointSlice.KEYS.stream(),
                    Stream.of("kind", "items", "resourceVersion", "continue", "type", "object", "code", "message"))
            .collect(Collectors.toUnmodifiableSet());

    private final ApiServer server;
    private final String collection;
    private final NamespaceSlices slices;

    /** Opaque. Empty when a list is due. */
    private String version = "";

    ListAndWatch(ApiServer server, String namespace, NamespaceSlices slices) {
        this.server = server;
        this.collection = "/apis/discovery.k8s.io/v1/namespaces/" + namespace + "/endpointslices?labelSelector="
                + encode(EndpointSlice.SERVICE_LABEL);
        this.slices = slices;
    }

    /** Rounds that end at once, for whatever reason, get ever longer pauses, which differ between nodes. */
    void run(BooleanSupplier isWanted) {
        long pauseNs = 0;
        do {
            long startNs = System.nanoTime();
            runRound();
            pauseNs = System.nanoTime() - startNs > LONGEST_PAUSE_NS
                    ? 0
                    : Math.min(LONGEST_PAUSE_NS, Math.max(SHORTEST_PAUSE_NS, 2 * pauseNs));
            LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(pauseNs / 2, pauseNs + 1));
        } while (isWanted.getAsBoolean());
    }

    /** Lists if that is due, and watches until the server ends the watch or something fails. */
    void runRound() {
        boolean resumed = !version.isEmpty();
        try {
            if (!resumed) {
                list();
            }
            watch();
        } catch (IOException e) {
            version = "";
            // Old history is dropped as a matter of course. It is a problem only if even a new list is too old.
            if (!(resumed && e instanceof ApiServer.RefusedException refusal && refusal.isGone())) {
                slices.onProblem(Optional.of(String.valueOf(e.getMessage())));
            }
        } catch (RuntimeException e) {
            version = "";
            LOG.error("cannot follow {}", collection, e);
            slices.onProblem(Optional.of("following it failed; the log says why"));
        }
    }

    /** All pages are of one version, and none counts until the last has come. */
    private void list() throws IOException {
        Map<String, EndpointSlice> listed = new HashMap<>();
        Document metadata;
        String next = "";
        int pages = 0;
        do {
            Document page = server.get(
                    collection + "&limit=" + PAGE_SLICES + (next.isEmpty() ? "" : "&continue=" + encode(next)),
                    LIST_TIMEOUT_SECONDS,
                    body -> new JsonDocuments(body, KEYS).next().orElse(Document.NOTHING));
            metadata = page.get("metadata");
            if (!page.get("kind").text().equals("EndpointSliceList")
                    || metadata.get("resourceVersion").find().isEmpty()) {
                throw new IOException("the server's answer is not a list of EndpointSlices; check its address");
            }
            page.get("items").items().stream().map(EndpointSlice::of).forEach(slice -> listed.put(slice.name(), slice));
            checkCount(Math.max(listed.size(), ++pages));
            next = metadata.get("continue").text();
        } while (!next.isEmpty());
        version = metadata.get("resourceVersion").text();
        slices.onList(listed);
    }

    private void watch() throws IOException {
        int seconds = WATCH_SECONDS + ThreadLocalRandom.current().nextInt(WATCH_SECONDS / 2);
        server.get(
                collection + "&watch=true&allowWatchBookmarks=true&timeoutSeconds=" + seconds + "&resourceVersion="
                        + encode(version),
                seconds + WATCH_SLACK_SECONDS,
                body -> {
                    slices.onProblem(Optional.empty());
                    JsonDocuments events = new JsonDocuments(body, KEYS);
                    for (Optional<Document> event = events.next(); event.isPresent(); event = events.next()) {
                        onEvent(event.get().get("type").text(), event.get().get("object"));
                    }
                    return true;
                });
    }

    private void onEvent(String type, Document object) throws IOException {
        switch (type) {
            case "ADDED", "MODIFIED", "DELETED" ->
                checkCount(slices.onChange(EndpointSlice.of(object), type.equals("DELETED")));
            case "BOOKMARK" -> {}
            default ->
                throw new ApiServer.RefusedException(
                        object.get("code").number(), object.get("message").text());
        }
        version = object.get("metadata").get("resourceVersion").text();
    }

    private static void checkCount(int count) throws IOException {
        if (count > MAX_SLICES) {
            throw new IOException(
                    "the namespace has over " + MAX_SLICES + " EndpointSlices; move the Service to a smaller one");
        }
    }

    private static String encode(String parameter) {
        return URLEncoder.encode(parameter, StandardCharsets.UTF_8);
    }
}
