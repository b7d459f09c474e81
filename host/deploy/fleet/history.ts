import type { Change } from './types.js';

const MAX_CHANGES = 100;
/** For the components that only older changes need, as they are stored. */
const MAX_HISTORY_BYTES = 64 << 20;

/** A change as the head lists it. */
export interface Line extends Change {
  /** The name of its entry, and the key that opens that. So a new secret leaves old entries readable. */
  entry: string;
  key: string;
  /** The stored size of each component that it needs, by name. */
  components: Record<string, number>;
  /** Names the history that it belongs to. A line has this if and only if its entry has overrides. */
  history?: string;
}

/** The one value that orders all changes. It is replaced only by a host that has seen it. */
export interface Head {
  sealed?: Buffer;
  /** Newest first. */
  lines: Line[];
}

/** Which change a state comes from. Two can have one number, after a store has lost its data. */
export interface Mark {
  number: number;
  id: string;
}

export const numberOf = ({ lines }: Head): number => lines[0]?.number ?? 0;
export const markOf = (head: Head): Mark => ({ number: numberOf(head), id: head.lines[0]?.entry ?? '' });
export const historyOf = ({ lines }: Head): string | undefined => lines.find(({ history }) => history)?.history;
export const shortId = ({ entry }: Line): string => entry.slice(0, 8);
export const componentName = (hash: string): string => `${hash}.wasm`;
export const namesIn = (lines: Line[]): string[] =>
  lines.flatMap(({ entry, components }) => [entry, ...Object.keys(components)]);

/** Whether one head has grown from the other. */
export function continues(later: Head, earlier: Head): boolean {
  if (earlier.lines.length === 0 || later.lines.some(({ entry }) => entry === markOf(earlier).id)) return true;
  const [one, other] = [historyOf(later), historyOf(earlier)];
  const isOutOfSight = numberOf(earlier) < (later.lines.at(-1)?.number ?? 0);
  return isOutOfSight && (!one || !other || one === other);
}

export function bounded([newest, ...older]: [Line, ...Line[]]): Line[] {
  const counted = new Set(Object.keys(newest.components));
  let bytes = 0;
  const end = older.findIndex(({ components }) => {
    for (const [name, size] of Object.entries(components)) if (!counted.has(name) && counted.add(name)) bytes += size;
    return bytes > MAX_HISTORY_BYTES;
  });
  return [newest, ...older.slice(0, end < 0 ? undefined : end)].slice(0, MAX_CHANGES);
}
