import { LRUCache } from 'lru-cache';
import type { Phase } from '#wit/description';
import type { Label } from '#wit/types';
import type { Result } from '../sandbox/result.js';

const CACHE_BYTES = 4 << 20;
const MAX_KEY = 4096;
/** A detection whose fields have not repeated in this many calls is looked up in only one such stretch of sixteen. */
const STRETCH = 256;

function sizeOf({ tags, labels, evidence }: Result, key: string): number {
  let length = key.length;
  for (const tag of tags) length += tag.length + 16;
  for (const [name, value] of labels) length += name.length + value.length + 32;
  for (const { field, excerpt = '' } of evidence ?? []) length += field.length + excerpt.length + 32;
  return 288 + 2 * length;
}

/** One plugin's pure results, by their fields. */
export class ResultCache {
  readonly #results = new LRUCache<string, Result>({ maxSize: CACHE_BYTES, sizeCalculation: sizeOf });
  /** By detection: its calls since the last hit. */
  readonly #misses: number[] = [];

  /** Undefined if the call is not worth looking up. Lengths go in front, so no two inputs have the same key. */
  keyOf(phase: Phase, index: number, fields: Label[]): string | undefined {
    const misses = this.#misses[index] ?? 0;
    this.#misses[index] = (misses + 1) % (16 * STRETCH);
    if (misses >= STRETCH) return undefined;
    let key = `${phase}${index}`;
    for (const [name, value] of fields) key += `|${name.length}|${value.length}|${name}${value}`;
    return key.length <= MAX_KEY ? key : undefined;
  }

  get(index: number, key: string): Result | undefined {
    const result = this.#results.get(key);
    if (result) this.#misses[index] = 0;
    return result;
  }

  set(key: string, result: Result): void {
    this.#results.set(key, result);
  }
}
