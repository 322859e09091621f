/** Sources of backends that are not written out as addresses. */
@NullMarked
package io.ballast.control.discovery;

import org.jspecify.annotations.NullMarked;
