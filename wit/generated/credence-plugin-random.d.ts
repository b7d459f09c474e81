/** @module Interface credence:plugin/random@1.2.0 **/
/**
 * A uniform number in 0..1, 1 excluded. A result that asked for one is not cached.
 */
export function next(): number;
