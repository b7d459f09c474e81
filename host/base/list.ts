import { addressWords, canonicalAddress } from './address.js';
import { nearest } from './near-names.js';

/** A list as flat arrays, which hold a million entries in a few tens of megabytes and cross threads without a copy. */
export type ListData =
  | {
      kind: 'addresses';
      /** The first and last address of each range, in order and with no overlap. An IPv6 address is four numbers. */
      v4: Uint32Array;
      v6: Uint32Array;
    }
  | {
      kind: 'domains' | 'strings';
      /** All the entries as UTF-8, and where each starts. */
      bytes: Uint8Array;
      starts: Uint32Array;
      /** 0 for none. */
      ranks: Uint32Array;
      /** An open hash table of entries' numbers, from 1. Its length is a power of two. */
      slots: Uint32Array;
      seed: number;
      /** For domains: the index of near names. */
      near?: Uint32Array;
    };

export interface ListEntry {
  /** For a domain, the one that is listed: the name itself, or its nearest parent. */
  text: string;
  rank?: number;
}

/** One `[[list]]`. A refresh replaces its data in one step. */
export interface List {
  data: ListData;
  entries: number;
}

/** By ref. */
export type Lists = ReadonlyMap<string, List>;

export const MAX_ENTRY_LENGTH = 1024;

const encoder = new TextEncoder();
const scratch = new Uint8Array(3 * MAX_ENTRY_LENGTH);

/** The slot that holds these bytes, or the free one where they belong. The seed keeps a list's author from choosing it. */
export function slotOf(
  { bytes, starts, slots, seed }: Extract<ListData, { seed: number }>,
  wanted: Uint8Array,
): number {
  let hash = seed;
  for (const byte of wanted) hash = Math.imul(hash ^ byte, 0x9e3779b1) ^ (hash >>> 15);
  for (let slot = (hash ^ (hash >>> 16)) & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
    const entry = slots[slot] as number;
    if (entry === 0) return slot;
    const start = starts[entry - 1] as number;
    if ((starts[entry] as number) - start === wanted.length && wanted.every((byte, at) => byte === bytes[start + at]))
      return slot;
  }
}

function inRanges(ranges: Uint32Array, words: number[]): boolean {
  const compare = (start: number): number =>
    words.reduce((order, word, at) => order || word - (ranges[start + at] as number), 0);
  const size = 2 * words.length;
  let [low, high] = [0, ranges.length / size];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compare(middle * size) < 0) high = middle;
    else low = middle + 1;
  }
  return low > 0 && compare(low * size - words.length) <= 0;
}

/** In lower case and ASCII, with no final dot. Undefined if it is no domain name. */
export function canonicalDomain(text: string): string | undefined {
  const bare = text.replace(/\.$/, '');
  const isWide = /[^\0-\x7f]/.test(bare) && !/[\s/\\:@?#]/.test(bare) && URL.canParse(`http://${bare}`);
  const name = isWide ? new URL(`http://${bare}`).hostname : bare.toLowerCase();
  return name.length <= 253 && /^(?:[\w-]+\.)*[a-z][a-z\d-]*$/.test(name) ? name : undefined;
}

export function lookUp({ data }: List, text: string): ListEntry | undefined {
  if (text.length > MAX_ENTRY_LENGTH) return undefined;
  if (data.kind === 'addresses') {
    const address = canonicalAddress(text);
    const words = address && addressWords(address);
    return words && inRanges(words.length === 1 ? data.v4 : data.v6, words) ? { text: address } : undefined;
  }
  const isDomain = data.kind === 'domains';
  for (
    let name = isDomain ? canonicalDomain(text) : text;
    name;
    name = isDomain ? /\.(.*)/.exec(name)?.[1] : undefined
  ) {
    const entry = data.slots[slotOf(data, scratch.subarray(0, encoder.encodeInto(name, scratch).written))];
    if (entry) return { text: name, rank: data.ranks[entry - 1] || undefined };
  }
  return undefined;
}

/** The best-ranked listed domain whose first label is one slip from this name's, with the rest the same. */
export function lookUpNear({ data }: List, text: string): ListEntry | undefined {
  if (data.kind !== 'domains' || !data.near || text.length > MAX_ENTRY_LENGTH) return undefined;
  const name = canonicalDomain(text);
  const found = name && nearest(data, data.near, encoder.encode(name));
  return found ? { text: String.fromCharCode(...found.name), rank: found.rank || undefined } : undefined;
}
