package io.ballast.control.api;

import java.util.List;

/**
 * A part of the timeline.
 *
 * @param first the number of the oldest event that is still kept, of any service
 * @param last the number of the newest, or 0 if there has been none
 * @param events the oldest first
 */
public record EventList(long first, long last, List<Event> events) {}
