/** Tables that place a hash on one of a list of members. */
@NullMarked
package io.ballast.core.table;

import org.jspecify.annotations.NullMarked;
