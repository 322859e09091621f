/** Turns a file's YAML into untyped values that remember their lines. */
@NullMarked
package io.ballast.control.config.yaml;

import org.jspecify.annotations.NullMarked;
