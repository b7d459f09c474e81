/** @module Interface credence:plugin/clock@1.2.0 **/
/**
 * The event's time in milliseconds since 1970. It stands still during an event, and is the
 * recorded time in a replay. A result that asked for it is not cached.
 */
export function now(): number;
