/** Backends that are listed in files. */
@NullMarked
package io.ballast.control.discovery.file;

import org.jspecify.annotations.NullMarked;
