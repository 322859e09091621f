/** What the operator asked for: immutable, validated, with every default filled in and no name resolved. */
@NullMarked
package io.ballast.control.config;

import org.jspecify.annotations.NullMarked;
