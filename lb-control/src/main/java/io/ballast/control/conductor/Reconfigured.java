package io.ballast.control.conductor;

import io.ballast.dataplane.route.Service;
import java.util.List;

/**
 * A new file that is in force on every worker.
 *
 * @param services those of the file
 * @param droppedEdits a sentence for each edit over which the file won
 */
public record Reconfigured(List<Service> services, List<String> droppedEdits) {}
