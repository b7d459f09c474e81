/** @module Interface credence:plugin/body@1.2.0 **/
/**
 * The inspected prefix as it was sent, for a detection that reads `raw-body`. A result that asked for it is not cached.
 */
export function raw(): Uint8Array;
