/** Serves the status page's files. */
@NullMarked
package io.ballast.control.page;

import org.jspecify.annotations.NullMarked;
