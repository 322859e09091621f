package io.ballast.bench.rig;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("peers")
class TcpLoadIT {
    @Test
    void aPacedLoadKeepsSendingWhileNothingIsAnswered() throws Exception {
        Outcome outcome = against(new TcpLoad.Shape("paced", 1, 64, 1000), socket -> {
            socket.getOutputStream().write(socket.getInputStream().readNBytes(64));
            socket.getOutputStream().write(socket.getInputStream().readNBytes(125 * 64));
        });

        assertThat(outcome.operations()).isEqualTo(125);
        assertThat(outcome.errors()).isZero();
    }

    @Test
    void aWrongByteIsAnError() throws Exception {
        Outcome outcome = against(TcpLoad.Shape.PING, socket -> {
            byte[] message = socket.getInputStream().readNBytes(64);
            message[63]++;
            socket.getOutputStream().write(message);
        });

        assertThat(outcome.operations()).isZero();
        assertThat(outcome.errors()).isOne();
    }

    private interface Script {
        void play(Socket socket) throws IOException;
    }

    private static Outcome against(TcpLoad.Shape shape, Script script) throws Exception {
        try (TcpLoad load = new TcpLoad(Cores.first());
                ServerSocket server = new ServerSocket(0, 8, Ports.LOOPBACK)) {
            FutureTask<Integer> served = new FutureTask<>(() -> {
                try (Socket socket = server.accept()) {
                    script.play(socket);
                    return socket.getInputStream().read();
                }
            });
            new Thread(served).start();
            Outcome outcome = load.run(shape, server.getLocalPort(), 0, 0, 0.125);
            assertThat(served.get()).isEqualTo(-1);
            return outcome;
        }
    }
}
