import { LRUCache } from 'lru-cache';
import type { Phase } from '#wit/description';
import type { Label } from '#wit/types';
import { ALL_READ, bitOf } from '../../common/packed.js';
import type { Result } from '../sandbox/result.js';

const CACHE_BYTES = 4 << 20;
const MAX_KEY = 4096;
/** A detection that is this many misses in debt is looked up in only one such stretch of sixteen. */
const STRETCH = 256;
/** How many misses a hit makes up for. */
const HIT_WORTH = 16;
/** A handler that returns early reads fewer fields. So many of its latest ways of reading are tried. */
const MAX_READINGS = 4;

interface Use {
  misses: number;
  /** Each has a bit for each field that a call read. */
  readings: number[];
}

function sizeOf({ tags, labels, evidence }: Result, key: string): number {
  let length = key.length;
  for (const tag of tags) length += tag.length + 16;
  for (const [name, value] of labels) length += name.length + value.length + 32;
  for (const { field, excerpt = '' } of evidence ?? []) length += field.length + excerpt.length + 32;
  return 288 + 2 * length;
}

/** It has every field's name, since a handler can tell which are absent. Lengths go in front, so no two inputs agree. */
function keyOf(phase: Phase, index: number, fields: Label[], read: number): string | undefined {
  let key = `${phase}${index}`;
  for (let at = 0; at < fields.length; at++) {
    const { 0: name, 1: value } = fields[at] as Label;
    key += read & bitOf(at) ? `|${name.length}|${value.length}|${name}${value}` : `|${name.length}||${name}`;
  }
  return key.length <= MAX_KEY ? key : undefined;
}

/** One plugin's pure results. A handler that finds the same in each field that it read takes the same steps again. */
export class ResultCache {
  readonly #results = new LRUCache<string, Result>({ maxSize: CACHE_BYTES, sizeCalculation: sizeOf });
  /** By detection. */
  readonly #uses: Use[] = [];

  /** Whether this call is worth looking up, and its result worth keeping. It counts as a miss, unless `get` finds it. */
  takes(index: number): boolean {
    this.#uses[index] ??= { misses: 0, readings: [] };
    const use = this.#uses[index];
    const { misses } = use;
    use.misses = (misses + 1) % (16 * STRETCH);
    return misses < STRETCH;
  }

  get(phase: Phase, index: number, fields: Label[]): Result | undefined {
    const use = this.#uses[index] as Use;
    for (const read of use.readings) {
      const key = keyOf(phase, index, fields, read);
      const result = key && this.#results.get(key);
      if (!result) continue;
      use.misses = Math.max(0, use.misses - HIT_WORTH);
      return result;
    }
    return undefined;
  }

  set(phase: Phase, index: number, fields: Label[], result: Result): void {
    const { read = ALL_READ } = result;
    const key = keyOf(phase, index, fields, read);
    if (!key) return;
    this.#results.set(key, result);
    const use = this.#uses[index] as Use;
    if (use.readings[0] !== read)
      use.readings = [read, ...use.readings.filter((other) => other !== read)].slice(0, MAX_READINGS);
  }
}
