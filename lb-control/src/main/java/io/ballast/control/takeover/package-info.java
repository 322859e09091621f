/**
 * The exchange by which a new process, the heir, replaces a running one, the donor. Each message is a JSON record, and
 * unknown keys are skipped. A change that an older release could not follow needs a new version.
 *
 * <pre>
 * heir                      donor
 * Hello              -->                 the donor stops taking edits
 *                    &lt;--    Offer, then each SharedPort with its descriptors
 * READY              -->                 the heir has started, but does not accept
 *                    &lt;--    Batch        frozen connections, with their descriptors
 * RECEIVED           -->                 the donor closes its descriptors
 *                    &lt;--    YOURS        only now does the heir touch them; and so on for each batch
 *                    &lt;--    last Batch   empty; the donor has stopped accepting
 * RECEIVED           -->                 the donor frees the state directory
 *                    &lt;--    YOURS
 * SERVING            -->                 the donor exits
 * </pre>
 *
 * <p>A donor that does not hear the next message resumes all that it has not closed.
 */
@NullMarked
package io.ballast.control.takeover;

import org.jspecify.annotations.NullMarked;
