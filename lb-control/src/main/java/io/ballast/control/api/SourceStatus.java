package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * One entry of a service whose addresses a source finds: a host name, SRV records, a file or a Kubernetes Service.
 *
 * @param source the entry, as commands name it
 * @param backends how many addresses it stands for now
 * @param problem null unless it is failing
 */
public record SourceStatus(
        String source, int backends, @Nullable SourceProblem problem) {}
