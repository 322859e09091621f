/** The io_uring and epoll transports, and the system calls that they share. */
@NullMarked
package io.ballast.dataplane.proxy.transport.linux;

import org.jspecify.annotations.NullMarked;
