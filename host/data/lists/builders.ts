import { randomInt } from 'node:crypto';
import { addressWords } from '../../base/address.js';
import { type ListData, slotOf } from '../../base/list.js';
import { byRank, MAX_NEAR_NAMES, nearIndexOf } from '../../base/near-names.js';
import { Writer } from '../../translate/meter/bytes.js';

/** The first and last address, each as `addressWords` gives it. */
export type Range = [first: number[], last: number[]];

const compare = (a: ArrayLike<number>, from: number, b: ArrayLike<number>, to: number, length: number): number => {
  for (let at = 0; at < length; at++)
    if (a[from + at] !== b[to + at]) return (a[from + at] as number) - (b[to + at] as number);
  return 0;
};

/** An address, a CIDR range, or two addresses with a dash between. */
export function rangeOf(text: string): Range | undefined {
  const [, host = '', bits, end] = /^([\d.a-f:[\]]{2,64})(?:\/(\d{1,3})|-([\d.a-f:]{2,64}))?$/i.exec(text) ?? [];
  const first = addressWords(host);
  const last = end === undefined ? first : addressWords(end);
  if (!first || !last || first.length !== last.length || compare(first, 0, last, 0, first.length) > 0) return undefined;
  if (bits === undefined) return [first, last];
  const length = Number(bits) - (first.length === 1 && /:.*:/.test(host) ? 96 : 0);
  if (length < 0 || length > 32 * first.length) return undefined;
  const sizes = first.map((_, at) => 2 ** Math.min(32, Math.max(0, 32 * (at + 1) - length)));
  const start = first.map((word, at) => word - (word % (sizes[at] as number)));
  return [start, start.map((word, at) => word + (sizes[at] as number) - 1)];
}

/** A growing list of numbers, which costs four bytes each. */
class Numbers {
  #all: Uint32Array = new Uint32Array(1024);
  #length: number = 0;

  push(value: number): void {
    if (this.#length === this.#all.length) {
      const larger = new Uint32Array(2 * this.#length);
      larger.set(this.#all);
      this.#all = larger;
    }
    this.#all[this.#length++] = value;
  }

  view(): Uint32Array {
    return this.#all.subarray(0, this.#length);
  }
}

function merged(ranges: Uint32Array, width: number): Uint32Array {
  const size = 2 * width;
  const order = Uint32Array.from({ length: ranges.length / size }, (_, at) => at * size);
  const result = new Uint32Array(ranges.length);
  let length = 0;
  for (const at of order.sort((a, b) => compare(ranges, a, ranges, b, width))) {
    const isApart = length === 0 || compare(ranges, at, result, length - width, width) > 0;
    if (isApart) length += size;
    const from = isApart ? 0 : compare(ranges, at + width, result, length - width, width) > 0 ? width : size;
    for (let word = from; word < size; word++) result[length - size + word] = ranges[at + word] as number;
  }
  return result.slice(0, length);
}

export class RangesBuilder {
  readonly #v4 = new Numbers();
  readonly #v6 = new Numbers();

  add(range: Range): void {
    for (const words of range) for (const word of words) (words.length === 1 ? this.#v4 : this.#v6).push(word);
  }

  build(): ListData {
    return { kind: 'addresses', v4: merged(this.#v4.view(), 1), v6: merged(this.#v6.view(), 4) };
  }
}

export class TextsBuilder {
  readonly #bytes = new Writer();
  readonly #starts = new Numbers();
  readonly #ranks = new Numbers();

  add(text: string, rank: number = 0): void {
    this.#starts.push(this.#bytes.length);
    this.#ranks.push(rank);
    this.#bytes.put(Buffer.from(text));
  }

  /** Of repeated entries, the first counts. */
  build(kind: 'domains' | 'strings'): ListData {
    this.#starts.push(this.#bytes.length);
    const [bytes, starts, ranks] = [
      this.#bytes.view().slice(),
      this.#starts.view().slice(),
      this.#ranks.view().slice(),
    ];
    const slots = new Uint32Array(2 ** Math.ceil(Math.log2(2 * ranks.length + 1)));
    const data = { kind, bytes, starts, ranks, slots, seed: randomInt(2 ** 31) };
    for (let entry = 0; entry < ranks.length; entry++)
      slots[slotOf(data, bytes.subarray(starts[entry], starts[entry + 1]))] ||= entry + 1;
    if (kind === 'strings') return data;
    const unique = slots.filter((entry) => entry > 0).map((entry) => entry - 1);
    // A sort with no comparison is quick, and leaves most lists in the order of their ranks.
    const leading = unique.sort().sort(byRank(data)).subarray(0, MAX_NEAR_NAMES);
    return { ...data, near: nearIndexOf(data, leading) };
  }
}
