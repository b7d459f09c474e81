// Finds the listed domains that are one slip from a name. Two names are that near only if they become the same when each
// loses at most one letter, so the index holds every name whole and with each letter of its first label left out.

/** The entries of a list of domains, as `ListData` holds them. */
export interface Names {
  bytes: Uint8Array;
  starts: Uint32Array;
  ranks: Uint32Array;
  seed: number;
}

/** A slip from a name further down is as likely to be someone's own name. This also bounds the index. */
export const MAX_NEAR_NAMES = 50_000;

const DOT = 0x2e;

const nameAt = ({ bytes, starts }: Names, entry: number): Uint8Array =>
  bytes.subarray(starts[entry], starts[entry + 1]);

/** Orders entries by rank. Those with none come last, in the list's order. */
export const byRank =
  ({ ranks }: Names) =>
  (a: number, b: number): number =>
    (ranks[a] || 2 ** 32) - (ranks[b] || 2 ** 32) || a - b;

function hashesOf(name: Uint8Array, seed: number): number[] {
  const hashes: number[] = [];
  for (let skipped = name.indexOf(DOT) - 1; skipped >= -1; skipped--) {
    if (skipped > 0 && name[skipped] === name[skipped - 1]) continue;
    let hash = seed;
    for (let at = 0; at < name.length; at++)
      if (at !== skipped) hash = Math.imul(hash ^ (name[at] as number), 0x9e3779b1) ^ (hash >>> 15);
    hashes.push(hash ^ (hash >>> 16));
  }
  return hashes;
}

/** Whether they differ by one letter that is added, dropped or changed, or by two that are swapped. */
function isOneSlip(a: Uint8Array, b: Uint8Array): boolean {
  let [start, endA, endB] = [0, a.length, b.length];
  while (start < endA && a[start] === b[start]) start++;
  while (endA > start && endB > start && a[endA - 1] === b[endB - 1]) [endA, endB] = [endA - 1, endB - 1];
  if (endA - start === 2 && endB - start === 2) return a[start] === b[start + 1] && a[start + 1] === b[start];
  return Math.max(endA, endB) - start === 1;
}

/** An open hash table of these entries' numbers, from 1. Its length is a power of two. */
export function nearIndexOf(names: Names, entries: Uint32Array): Uint32Array {
  const size = entries.reduce((sum, entry) => sum + nameAt(names, entry).indexOf(DOT) + 1, 0);
  const index = new Uint32Array(2 ** Math.ceil(Math.log2(2 * size + 1)));
  for (const entry of entries) {
    for (let slot of hashesOf(nameAt(names, entry), names.seed)) {
      while (index[slot & (index.length - 1)]) slot++;
      index[slot & (index.length - 1)] = entry + 1;
    }
  }
  return index;
}

/** The best-ranked entry that is one slip from the name. */
export function nearest(
  names: Names,
  index: Uint32Array,
  name: Uint8Array,
): { name: Uint8Array; rank: number } | undefined {
  const found: number[] = [];
  for (let slot of hashesOf(name, names.seed)) {
    for (; index[slot & (index.length - 1)]; slot++) {
      const entry = (index[slot & (index.length - 1)] as number) - 1;
      if (isOneSlip(name, nameAt(names, entry))) found.push(entry);
    }
  }
  const [best] = found.sort(byRank(names));
  return best === undefined ? undefined : { name: nameAt(names, best), rank: names.ranks[best] as number };
}
