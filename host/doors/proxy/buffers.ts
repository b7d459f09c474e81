import { collect } from '../../system/collect.js';

const COLLECT_AFTER_BYTES = 8 << 20;

let uncollected = 0;

/**
 * Each chunk that passes through is a new buffer outside the heap, and V8 lets some 50 MB of dead
 * ones pile up before it looks. A minor collection frees them in a fraction of a millisecond.
 */
export function relayed(bytes: number): void {
  uncollected += bytes;
  if (uncollected < COLLECT_AFTER_BYTES) return;
  uncollected = 0;
  collect('minor');
}
