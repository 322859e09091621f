package io.ballast.control.api;

import java.util.List;

/**
 * What a change of several services would do to one of them.
 *
 * @param moved the fraction of its new flows that would go elsewhere than now
 */
public record ServicePreview(String service, double moved, List<ShareChange> shares) {}
