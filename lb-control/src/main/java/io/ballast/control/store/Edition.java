package io.ballast.control.store;

import java.util.List;

/**
 * A fleet's edits at one time.
 *
 * @param revision counts the changes since the fleet began; it is not etcd's own, which a restore takes back
 * @param origins a random word for each time that the fleet began in an empty etcd; revisions compare only within those
 */
public record Edition(long revision, List<String> origins, List<EditRecord> edits) {}
