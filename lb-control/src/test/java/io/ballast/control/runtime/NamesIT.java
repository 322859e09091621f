package io.ballast.control.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.BackendEntry;
import io.ballast.control.api.BackendState;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.Json;
import io.ballast.control.api.Routes;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Http;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class NamesIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aNameStandsForEachOfItsAddresses() throws Exception {
        Ballast ballast = balancer("pair.test:81").start();
        assertThat(ballast.edit(Action.ADD, "pair.test:82").message())
                .isEqualTo("app: pair.test:82 (127.0.0.2:82, 127.0.0.3:82) added");
        assertThat(ballast.backends())
                .extracting(BackendEntry::address)
                .containsExactly("127.0.0.2:81", "127.0.0.3:81", "127.0.0.2:82", "127.0.0.3:82");

        assertThat(ballast.edit(Action.REMOVE, "pair.test:81").changed()).isTrue();
        assertThat(ballast.edit(Action.REMOVE, "pair.test:81").changed()).isFalse();
        ballast.edit(Action.DRAIN, "127.0.0.3:82");
        assertThat(ballast.backends())
                .extracting(BackendEntry::state)
                .containsExactly(BackendState.ENABLED, BackendState.DRAINING);

        String unknown = Json.write(new EditRequest(Action.ADD, "app", "absent.test:80", null));
        assertThat(Http.post(ballast.controlSocket(), Routes.EDITS, unknown).body())
                .contains("invalid", "'absent.test' does not resolve");
    }

    @Test
    void aNameThatDoesNotResolveOrRepeatsABackendStopsTheStart() throws Exception {
        Ballast unknown = balancer("absent.test:80").launch();
        Ballast repeated = balancer("127.0.0.3:80", "pair.test:80").launch();

        assertThat(List.of(unknown.awaitExit(), repeated.awaitExit())).containsOnly(2);
        assertThat(unknown.log()).hasLineCount(1).containsPattern("ballast.yaml:[0-9]+: the name 'absent.test'");
        assertThat(repeated.log()).hasLineCount(1).contains("ballast.yaml:", "are the same backend, 127.0.0.3:80");
    }

    private Setup balancer(String... backends) throws IOException {
        return lab.balancer()
                .hosts("127.0.0.3 pair.test", "127.0.0.2 pair.test")
                .service("backends", List.of(backends));
    }
}
