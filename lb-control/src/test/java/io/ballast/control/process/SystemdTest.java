package io.ballast.control.process;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.Library;
import com.sun.jna.Native;
import java.nio.file.Path;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
class SystemdTest {
    private static final int AF_UNIX = 1;
    private static final int SOCK_DGRAM = 2;
    private static final int MSG_DONTWAIT = 0x40;

    private final Libc libc = Native.load("c", Libc.class);
    private final int manager = libc.socket(AF_UNIX, SOCK_DGRAM, 0);

    @TempDir
    Path directory;

    @AfterEach
    void closeManager() {
        libc.close(manager);
    }

    @Test
    void eachStateIsOneDatagramToAPath() {
        String path = directory.resolve("notify").toString();
        bind(path);

        assertThat(Systemd.send(path, "MAINPID=42")).isTrue();
        assertThat(Systemd.send(path, "READY=1")).isTrue();

        assertThat(receive()).isEqualTo("MAINPID=42");
        assertThat(receive()).isEqualTo("READY=1");
    }

    @Test
    void anAtSignMeansAnAbstractName() {
        String name = "ballast-" + UUID.randomUUID();
        bind("\0" + name);

        assertThat(Systemd.send("@" + name, "STOPPING=1")).isTrue();

        assertThat(receive()).isEqualTo("STOPPING=1");
    }

    @Test
    void aSocketThatIsUnsetMissingOrTooLongIsNoError() {
        assertThat(Systemd.send(null, "READY=1")).isFalse();
        assertThat(Systemd.send("", "READY=1")).isFalse();
        assertThat(Systemd.send(directory + "/missing", "READY=1")).isFalse();
        assertThat(Systemd.send(directory + "/" + "x".repeat(200), "READY=1")).isFalse();
    }

    private void bind(String name) {
        byte[] littleEndianAddress = ("\1\0" + name).getBytes(UTF_8);
        assertThat(libc.bind(manager, littleEndianAddress, littleEndianAddress.length))
                .isZero();
    }

    private String receive() {
        byte[] buffer = new byte[64];
        return new String(buffer, 0, (int) libc.recv(manager, buffer, buffer.length, MSG_DONTWAIT), UTF_8);
    }

    interface Libc extends Library {
        int socket(int domain, int type, int protocol);

        int bind(int fd, byte[] address, int length);

        long recv(int fd, byte[] buffer, long length, int flags);

        int close(int fd);
    }
}
