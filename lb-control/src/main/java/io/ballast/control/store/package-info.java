/** Where edits are kept between runs. */
@NullMarked
package io.ballast.control.store;

import org.jspecify.annotations.NullMarked;
