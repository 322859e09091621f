/** Declarations of keys, each of which yields its parser, its JSON Schema and its written form. */
@NullMarked
package io.ballast.control.config.schema;

import org.jspecify.annotations.NullMarked;
