import { LRUCache } from 'lru-cache';
import { symbolsOf, WIDE_SYMBOLS } from './symbols.js';

const LONG_TEXT = 512;
const RECENT_TEXTS = 8;
const NONE: readonly number[] = [];

export function foldCase(text: string): string {
  return /[^\0-\x7f]/.test(text) ? text.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : text.toLowerCase();
}

const recent = new LRUCache<string, Literals>({ max: 4 });

/** How many different starts the texts have, the empty one included. */
function prefixCount(texts: string[]): number {
  let [count, before] = [1, ''];
  for (const text of texts.sort()) {
    let shared = 0;
    while (shared < before.length && text[shared] === before[shared]) shared++;
    count += text.length - shared;
    before = text;
  }
  return count;
}

/** Finds any number of literals, in any ASCII case, in one pass over a text (Aho and Corasick, 1975). */
export class Literals {
  readonly #ids = new Map<string, number>();
  /** Characters past ASCII share their symbols, so a match of one of these is checked afterwards. */
  readonly #wide = new Map<number, string>();
  readonly #classes = new Uint8Array(128 + WIDE_SYMBOLS);
  #width: number = 1;
  /** A row for each state. An entry is the offset of the next row, negated if a literal ends there. */
  readonly #next: Int32Array;
  /** By state: the literals that end exactly there, and the longest suffix state where others do. */
  readonly #ends = new Map<number, number[]>();
  readonly #shorter: Int32Array;
  readonly #visited: Float64Array;
  /** Many conditions may ask about one body, which is then scanned once. */
  readonly #recent = [] as { text: string; found: readonly number[] }[];
  readonly #sets = new WeakMap<readonly number[], Set<number>>();
  #scans: number = 0;

  /** Most changes leave the literals as they are, and building takes the serving thread's time. */
  static of(literals: Iterable<string>): Literals {
    const key = JSON.stringify([...literals]);
    const known = recent.get(key) ?? new Literals(literals);
    recent.set(key, known);
    return known;
  }

  constructor(literals: Iterable<string>) {
    for (const literal of literals) {
      const folded = foldCase(literal);
      if (folded === '' || this.#ids.has(folded)) continue;
      this.#ids.set(folded, this.#ids.size);
      if (/[^\0-\x7f]/.test(folded)) this.#wide.set(this.#ids.size - 1, folded);
    }
    const symbols = symbolsOf([...this.#ids.keys()].join(''));
    for (let i = 0; i < symbols.length; i++) this.#classes[symbols[i] as number] ||= this.#width++;
    this.#classes.copyWithin(65, 97, 123);
    const most = prefixCount([...this.#ids.keys()]);
    this.#next = new Int32Array(most * this.#width);
    this.#shorter = new Int32Array(most);
    this.#visited = new Float64Array(most);
    this.#link(this.#plant(symbols));
  }

  idOf(literal: string): number | undefined {
    return this.#ids.get(foldCase(literal));
  }

  /** The ids of the literals that occur in the text, each once. */
  scan(text: string): readonly number[] {
    if (text.length < LONG_TEXT) return this.#scan(text);
    const known = this.#recent.find((one) => one.text === text);
    if (known) return known.found;
    const found = this.#scan(text);
    if (this.#recent.unshift({ text, found }) > RECENT_TEXTS) this.#recent.pop();
    return found;
  }

  /** Whether the text holds one of these. It costs no more than their number, however many others it holds. */
  holdsAny(text: string, ids: ReadonlySet<number>): boolean {
    const found = this.scan(text);
    if (found.length <= Math.max(ids.size, 16)) return found.some((id) => ids.has(id));
    const all = this.#sets.get(found) ?? new Set(found);
    this.#sets.set(found, all);
    for (const id of ids) if (all.has(id)) return true;
    return false;
  }

  #scan(text: string): readonly number[] {
    const next = this.#next;
    const classes = this.#classes;
    const scan = ++this.#scans;
    let found: number[] | undefined;
    const symbols = symbolsOf(text);
    for (let i = 0, row = 0; i < symbols.length; i++) {
      row = next[row + (classes[symbols[i] as number] as number)] as number;
      if (row >= 0) continue;
      row = -row;
      found ??= [];
      for (
        let state = row / this.#width;
        state && this.#visited[state] !== scan;
        state = this.#shorter[state] as number
      ) {
        this.#visited[state] = scan;
        found.push(...(this.#ends.get(state) ?? NONE));
      }
    }
    if (!found?.some((id) => this.#wide.has(id))) return found ?? NONE;
    const folded = foldCase(text);
    return found.filter((id) => folded.includes(this.#wide.get(id) ?? ''));
  }

  /** Builds the trie level by level, so that the rows that a scan uses most lie together. Returns its number of states. */
  #plant(symbols: Uint8Array): number {
    let states = 1;
    const next = this.#next;
    let end = 0;
    let growing = [...this.#ids].map(([{ length }, id]) => {
      end += length;
      return { id, at: end - length, end, row: 0 };
    });
    for (; growing.length > 0; growing = growing.filter((one) => one.at < one.end)) {
      for (const one of growing) {
        const entry = one.row + (this.#classes[symbols[one.at++] as number] as number);
        next[entry] ||= states++ * this.#width;
        one.row = next[entry] as number;
        const state = one.row / this.#width;
        if (one.at === one.end && !this.#ends.get(state)?.push(one.id)) this.#ends.set(state, [one.id]);
      }
    }
    return states;
  }

  /** Breadth first, gives each state the transitions of its longest suffix where it has none of its own. */
  #link(states: number): void {
    const next = this.#next;
    const width = this.#width;
    const rows = new Int32Array(states);
    const suffixes = new Int32Array(states);
    for (let head = 0, tail = 1; head < tail; head++) {
      const row = rows[head] as number;
      const suffixRow = suffixes[head] as number;
      for (let c = 0; c < width; c++) {
        const child = next[row + c] as number;
        const fallback = row === 0 ? 0 : (next[suffixRow + c] as number);
        if (child === 0) {
          next[row + c] = fallback;
          continue;
        }
        rows[tail] = child;
        suffixes[tail++] = Math.abs(fallback);
        if (fallback < 0) this.#shorter[child / width] = -fallback / width;
        if (fallback < 0 || this.#ends.has(child / width)) next[row + c] = -child;
      }
    }
  }
}
