/** The tables of "Multi-probe consistent hashing" (Appleton and O'Reilly, arXiv 1505.00062), measured on lb-core. */
@NullMarked
package io.ballast.bench.paper;

import org.jspecify.annotations.NullMarked;
