package io.ballast.control.takeover;

import io.ballast.control.takeover.Messages.Holdings;
import io.ballast.control.takeover.Messages.Poll;
import io.ballast.dataplane.sys.UnixLink;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The active process's link to one retired process, with that one's latest answer. One thread uses it. */
final class RetiredLink implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(RetiredLink.class);
    private static final Duration TIMEOUT = Duration.ofSeconds(1);

    private final Path socket;
    private @Nullable UnixLink link;
    private @Nullable Holdings latest;
    private boolean awaiting;

    RetiredLink(Path socket) {
        this.socket = socket;
    }

    /** Returns false once the process has ended. One that does not answer still has its connections, so its last answer stands. */
    boolean poll(Poll poll) {
        try {
            link = link != null ? link : UnixLink.connect(socket, TIMEOUT);
            if (link == null) {
                Files.deleteIfExists(socket);
                return false;
            }
            if (!awaiting) {
                new MessageLink(link).send(poll);
            }
            awaiting = !link.awaitMessage(TIMEOUT);
            if (awaiting) {
                LOG.warn("the old process at {} does not answer, so its connections count as open", socket);
            } else {
                latest = MessageLink.decode(link.receive(), Holdings.class);
            }
        } catch (IOException e) {
            LOG.debug("the old process at {} has hung up: {}", socket, e.getMessage());
            close();
        }
        return true;
    }

    boolean hasAnswered() {
        return latest != null;
    }

    Stream<Holdings> latest() {
        return Stream.ofNullable(latest);
    }

    @Override
    public void close() {
        if (link != null) {
            link.close();
        }
        link = null;
        awaiting = false;
    }
}
