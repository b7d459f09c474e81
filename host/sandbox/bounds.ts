/**
 * What any plugin may hold, whatever its `limits`. The host spends time or memory on each of these where no fuel
 * is counted, so their number is what bounds that. docs/reference/security.md lists them.
 */
export const BOUNDS = {
  // As the file has them, and again as linking unfolds them.
  'levels of nested components': 8,
  'components and their instances': 256,
  'core modules': 64,
  'core instances': 128,
  'lifted and lowered functions': 1024,
  'lowerings of one import': 8,
  'items to link': 100_000,
  'bytes of component types': 256 * 1024,
  'parts in the types of its imports and exports': 16_000,
  'bytes of bindings': 8 * 2 ** 20,

  // Over all its core instances.
  memories: 16,
  tables: 256,
  functions: 200_000,
  globals: 20_000,
  'core imports and exports': 50_000,
  'data and element segments': 200_000,
  'bytes of element segments': 2 ** 20,
  'bytes of instantiated modules': 96 * 2 ** 20,

  // V8 compiles a function at its first call, and nothing can interrupt that.
  'parameters or results in a function': 256,
  'bytes in a function': 2 * 2 ** 20,
  'branches times live values in a function': 8_000_000,
  'branches times live values': 200_000_000,

  // Its manifest.
  detections: 256,
  reads: 4096,
  'fields in a detection': 256,
  'phases in a detection': 16,
  'triggers in a detection or counter': 1024,
  conditions: 4096,
  'fields in conditions': 8192,
  'pairs of field and value in conditions': 250_000,
  'characters in `contains` literals': 100_000,
  'patterns in conditions': 128,
  'characters in a pattern': 8192,
  'look-ups in lists by conditions': 256,
  counters: 128,
  'fields in a counter': 16,
  'capabilities in a detection': 256,
  "characters in its manifest's labels": 2 ** 20,

  // What it passes to the host, and returns.
  'bytes in a key': 8192,
  'characters in a formatter': 2048,
  'characters to format': 16_384,
  'tags in a vote': 32,
  'labels in a vote': 64,
  "characters in a tag or a label's name": 128,
  'characters in a label': 4096,
  'labels in an event': 256,
  'characters of labels in an event': 300_000,
} as const;

export type Bound = keyof typeof BOUNDS;

export function atMost(what: Bound, count: number, remedy: string = ''): void {
  if (count > BOUNDS[what]) throw new Error(`it has ${count} ${what}, and the limit is ${BOUNDS[what]}${remedy}`);
}

/** Sums that must each stay within their bound. */
export class Tally {
  readonly sums: Partial<Record<Bound, number>> = {};
  readonly #remedy: string;

  constructor(remedy: string = '') {
    this.#remedy = remedy;
  }

  add(what: Bound, count: number = 1): void {
    const sum = (this.sums[what] ?? 0) + count;
    this.sums[what] = sum;
    atMost(what, sum, this.#remedy);
  }
}
