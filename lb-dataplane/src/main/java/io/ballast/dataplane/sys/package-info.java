/** Makes the system calls that the JDK lacks: libc, netlink and Unix sockets. */
@NullMarked
package io.ballast.dataplane.sys;

import org.jspecify.annotations.NullMarked;
