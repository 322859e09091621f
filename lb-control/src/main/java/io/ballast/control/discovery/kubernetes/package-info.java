/** Backends from Kubernetes's EndpointSlices. */
@NullMarked
package io.ballast.control.discovery.kubernetes;

import org.jspecify.annotations.NullMarked;
