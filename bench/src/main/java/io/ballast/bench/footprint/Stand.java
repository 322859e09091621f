package io.ballast.bench.footprint;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.bench.rig.Child;
import io.ballast.bench.rig.Cores;
import io.ballast.bench.rig.Outcome;
import io.ballast.bench.rig.Ports;
import io.ballast.bench.rig.Programs;
import io.ballast.bench.rig.TcpLoad;
import io.ballast.bench.rig.Usage;
import java.io.IOException;
import java.util.Map;

/** A balancer with its default health checks, in front of echoing backends that stay up. */
record Stand(TcpLoad load, Child backends, int firstBackendPort, BallastProcess ballast) implements AutoCloseable {
    /** Starts stands that differ only in their backends and JVM options. */
    record Builder(TcpLoad load, Cores cores, String transport) {
        Stand start() throws IOException {
            return start(Footprint.FEW_BACKENDS, "");
        }

        Stand start(int backendCount, String javaOptions) throws IOException {
            String options = System.getenv().getOrDefault("BALLAST_JAVA_OPTS", "") + " " + javaOptions;
            int firstPort = Ports.freeRange(backendCount);
            Child backends = load.serve(firstPort, backendCount);
            try {
                BallastProcess ballast = new BallastProcess(
                        cores.pin("env", "BALLAST_JAVA_OPTS=" + options),
                        Map.of("transport", transport, "workers", cores.count()),
                        Map.of("backends", Ports.addresses(firstPort, backendCount)));
                return new Stand(load, backends, firstPort, ballast);
            } catch (IOException e) {
                backends.close();
                throw e;
            }
        }
    }

    /** Runs a load, which must get through without errors. */
    Outcome drive(TcpLoad.Shape shape, double seconds) throws IOException, InterruptedException {
        Outcome outcome = load.run(shape, ballast.port(), 0, 0, seconds);
        if (outcome.errors() > 0 || outcome.operations() == 0) {
            throw new IOException(
                    "the load failed: " + outcome + "\n" + ballast.child().log());
        }
        return outcome;
    }

    Usage usage() {
        return ballast.child().usage();
    }

    String jcmd(String command) throws IOException, InterruptedException {
        return Programs.output(Programs.ofJdk("jcmd"), ballast.child().pid(), command);
    }

    @Override
    public void close() {
        ballast.close();
        backends.close();
    }
}
