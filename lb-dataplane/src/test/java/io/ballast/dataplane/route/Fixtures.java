package io.ballast.dataplane.route;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.load.LoadBound;
import io.ballast.core.table.MaglevTable;
import io.ballast.core.table.Member;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.policy.Cidr;
import io.ballast.dataplane.policy.Deadlines;
import io.ballast.dataplane.policy.FlowKey;
import io.ballast.dataplane.policy.Policy;
import io.ballast.dataplane.policy.ProxyVersion;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Short ways to make policies and pools. */
public final class Fixtures {
    public static final Deadlines PATIENT = deadlines(20_000, 60_000, 60_000);
    public static final Policy PLAIN = policy(PATIENT, Admission.EVERYONE, ProxyVersion.NONE);

    private Fixtures() {}

    public static Deadlines deadlines(long connectMs, long idleMs, long halfClosedMs) {
        return new Deadlines(connectMs * 1_000_000, idleMs * 1_000_000, halfClosedMs * 1_000_000);
    }

    public static Policy policy(Deadlines deadlines, Admission admission, ProxyVersion header) {
        return new Policy(FlowKey.FIVE_TUPLE, 2, deadlines, admission, header);
    }

    public static List<Cidr> ranges(String... texts) {
        return Stream.of(texts).map(Cidr::parse).toList();
    }

    public static List<Backend> backends(Service service, int firstPort, int count) {
        return IntStream.range(firstPort, firstPort + count)
                .mapToObj(port -> service.newBackend(Endpoint.parse("127.0.0.1:" + port)))
                .toList();
    }

    public static Target serving(Backend backend) {
        return new Target(backend, 1, true, Admission.UNLIMITED);
    }

    public static Pool pool(List<Backend> backends) {
        return pool(backends.stream().map(Fixtures::serving).toList(), null);
    }

    public static Pool pool(List<Target> targets, LoadBound bound) {
        List<Member> members = targets.stream()
                .map(target -> new Member(target.backend().endpoint().toString(), target.weight()))
                .toList();
        return new Pool(MaglevTable.of(members, 1009), targets, bound);
    }
}
