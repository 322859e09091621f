/**
 * The {@code ballast} command.
 *
 * <p>Most of a client command's time goes to loading classes. So only the invoked command is built, through picocli's
 * programmatic API, and only {@code run}, {@code demo} and {@code check} may reach Netty or the data plane.
 */
@NullMarked
package io.ballast.control.cli;

import org.jspecify.annotations.NullMarked;
