/** The io_uring and epoll transports, and the system calls that they share. */
@NullMarked
package io.ballast.dataplane.linux;

import org.jspecify.annotations.NullMarked;
