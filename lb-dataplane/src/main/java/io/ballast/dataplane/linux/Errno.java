package io.ballast.dataplane.linux;

import java.io.IOException;
import java.net.BindException;

/** Error numbers, negated as {@link Libc#result} and io_uring give them. */
final class Errno {
    static final int EPERM = -1;
    static final int ENOENT = -2;
    static final int EINTR = -4;
    static final int EAGAIN = -11;
    static final int ENOMEM = -12;
    static final int ENFILE = -23;
    static final int EMFILE = -24;
    static final int EPIPE = -32;
    static final int EAFNOSUPPORT = -97;
    static final int EADDRINUSE = -98;
    static final int EADDRNOTAVAIL = -99;
    static final int ECONNRESET = -104;
    static final int ENOBUFS = -105;
    static final int ECONNREFUSED = -111;
    static final int EINPROGRESS = -115;
    static final int ECANCELED = -125;

    private Errno() {}

    /** Whether this machine ran out of descriptors or memory. */
    static boolean isShortage(int error) {
        return error == EMFILE || error == ENFILE || error == ENOBUFS || error == ENOMEM;
    }

    static String describe(int error) {
        return Libc.strerror(-error);
    }

    static IOException toException(int error) {
        return error == EADDRINUSE ? new BindException(describe(error)) : new IOException(describe(error));
    }

    static int check(int result) throws IOException {
        if (result < 0) {
            throw toException(result);
        }
        return result;
    }
}
