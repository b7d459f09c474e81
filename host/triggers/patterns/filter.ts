import { ACCEPT, type Automaton, backwardAutomaton, MAX_NODES, type Node } from './automaton.js';
import { symbolsOf, WIDE_SYMBOLS } from './symbols.js';
import { parsePattern, type Ranges } from './syntax.js';

const MAX_STATES = 512;
/** Over all the states of one filter, which bounds its memory. */
const MAX_HELD_NODES = 65_536;
/** The three symbols after this stand between characters: where a value starts, where one ends, and where both do. */
const EDGE = 128 + WIDE_SYMBOLS - 1;
const EDGE_BITS = { start: 1, end: 2 };
const WIDTH = EDGE + 4;
const UNKNOWN = -1;
/** What visiting a node costs, in characters scanned. */
const NODE_COST = 8;
const NUL = Uint8Array.of(0);

/** How much more work the filters may do for one event. */
export interface Effort {
  left: number;
}

/** Marks the edges of the text, and of each value in it, which a NUL ends. */
function withEdges(symbols: Uint8Array, behindNul: boolean): Uint8Array {
  const marked: number[] = behindNul ? [EDGE + EDGE_BITS.start, 0] : [];
  for (let at = 0; at <= symbols.length; at++) {
    const isStart = at === 0 || (symbols[at - 1] === 0 && at < symbols.length);
    const edges = (isStart ? EDGE_BITS.start : 0) | (symbols[at] ? 0 : EDGE_BITS.end);
    if (edges) marked.push(EDGE + edges);
    if (at < symbols.length) marked.push(symbols[at] as number);
  }
  return Uint8Array.from(marked);
}

/**
 * Finds, in one pass over a text, the places where a plugin's pattern may match. It builds the states of its automaton as
 * texts need them. Wherever that would take too much, the answer is that the pattern may match anywhere.
 */
export class PatternFilter {
  readonly #source: string;
  #automaton: Automaton | false | undefined;
  #hasAnchors: boolean = false;
  /** Each state is the nodes that wait for a symbol. */
  #states: number[][] = [];
  #heldNodes: number = 0;
  readonly #entries = new Map<string, number>();
  /** A row for each state. An entry is the offset of the next row, or -2 less that offset if a match may start there. */
  #next: Int32Array = new Int32Array();
  /** Where the latest scan ended. */
  #row: number = 0;

  constructor(source: string) {
    this.#source = source;
  }

  mayMatch(text: string, effort: Effort, behindNul: boolean = false): boolean {
    if (!this.#ready(text, effort)) return true;
    const symbols = symbolsOf(text);
    if (this.#hasAnchors) return this.#scan(withEdges(symbols, behindNul), 0, 1, effort)?.length !== 0;
    if (this.#scan(symbols, 0, 1, effort)?.length !== 0) return true;
    return behindNul && this.#scan(NUL, this.#row, 1, effort)?.length !== 0;
  }

  /** Every index at which a match may start, in order. Undefined if there are this many, or if it cannot tell. */
  starts(text: string, tooMany: number, effort: Effort): number[] | undefined {
    const isReady = this.#ready(text, effort) && !this.#hasAnchors;
    const starts = isReady ? this.#scan(symbolsOf(text), 0, tooMany, effort) : undefined;
    return starts && starts.length < tooMany ? starts.reverse() : undefined;
  }

  /** Goes from the last symbol to the first, until it has found enough. */
  #scan(symbols: Uint8Array, from: number, enough: number, effort: Effort): number[] | undefined {
    const starts: number[] = [];
    let next = this.#next;
    let row = from;
    for (let at = symbols.length - 1; at >= 0; at--) {
      let entry = next[row + (symbols[at] as number)] as number;
      if (entry < 0) {
        if (entry === UNKNOWN) {
          entry = effort.left > 0 ? this.#step(row, symbols[at] as number, effort) : UNKNOWN;
          if (entry === UNKNOWN) return undefined;
          next = this.#next;
        }
        if (entry < 0) {
          if (starts.push(at) >= enough) break;
          entry = -2 - entry;
        }
      }
      row = entry;
    }
    this.#row = row;
    return starts;
  }

  get #isFull(): boolean {
    return this.#states.length >= MAX_STATES || this.#heldNodes > MAX_HELD_NODES;
  }

  #ready(text: string, effort: Effort): boolean {
    effort.left -= text.length;
    if (effort.left < 0) return false;
    if (this.#automaton === undefined) {
      effort.left -= (this.#source.length + MAX_NODES) * NODE_COST;
      try {
        this.#automaton = backwardAutomaton(parsePattern(this.#source));
        this.#hasAnchors = this.#automaton.nodes.some(({ anchor }) => anchor);
      } catch {
        this.#automaton = false;
      }
    }
    if (this.#isFull) {
      this.#heldNodes = 0;
      this.#states = [];
      this.#entries.clear();
      this.#next.fill(UNKNOWN);
    }
    // A pattern that matches the empty text matches anywhere.
    if (this.#automaton && this.#states.length === 0 && this.#entryFor([], 0, effort) !== 0) this.#automaton = false;
    return this.#automaton !== false;
  }

  #step(row: number, symbol: number, effort: Effort): number {
    const { nodes } = this.#automaton as Automaton;
    const waiting = this.#states[row / WIDTH] as number[];
    // All characters past ASCII are one.
    const takes = ([first, last]: Ranges[number]): boolean =>
      symbol < 128 ? first <= symbol && symbol <= last : last >= 128;
    const reached: number[] = symbol > EDGE ? waiting : [];
    for (const at of symbol > EDGE ? [] : waiting) {
      const { takes: ranges = [], next } = nodes[at] as Node;
      effort.left -= ranges.length * NODE_COST;
      if (ranges.some(takes)) reached.push(...next);
    }
    const entry = this.#entryFor(reached, Math.max(0, symbol - EDGE), effort);
    this.#next[row + symbol] = entry;
    return entry;
  }

  /** A match may also end at this place. */
  #entryFor(reached: number[], edges: number, effort: Effort): number {
    const { nodes, start } = this.#automaton as Automaton;
    const seen = new Set([start, ...reached]);
    const waiting: number[] = [];
    for (const at of seen) {
      const { takes, anchor, next } = nodes[at] as Node;
      if (takes || at === ACCEPT || (anchor && !(edges & EDGE_BITS[anchor]))) waiting.push(at);
      else for (const following of next) seen.add(following);
    }
    effort.left -= (16 + seen.size) * NODE_COST * 4;
    const key = String.fromCharCode(...waiting.sort((a, b) => a - b));
    const known = this.#entries.get(key);
    if (known !== undefined || this.#isFull) return known ?? UNKNOWN;

    const row = this.#states.length * WIDTH;
    const entry = seen.has(ACCEPT) ? -2 - row : row;
    this.#heldNodes += waiting.length;
    this.#entries.set(key, entry);
    if (this.#states.push(waiting) * WIDTH > this.#next.length) {
      const larger = new Int32Array(Math.min(2 * this.#states.length, MAX_STATES) * WIDTH).fill(UNKNOWN);
      larger.set(this.#next);
      this.#next = larger;
    }
    return entry;
  }
}

/** Every plan that has a plugin shares its filters, and what they have learnt. */
const filtersBySources = new WeakMap<string[], PatternFilter[]>();

export function filtersFor(sources: string[]): PatternFilter[] {
  const filters = filtersBySources.get(sources) ?? sources.map((source) => new PatternFilter(source));
  filtersBySources.set(sources, filters);
  return filters;
}
