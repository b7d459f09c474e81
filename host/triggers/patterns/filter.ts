import { symbolsOf } from './symbols.js';
import { parsePattern, type Ranges, type Syntax } from './syntax.js';

const MAX_NODES = 4096;
const MAX_STATES = 256;
/** Over all the states of one filter, which bounds its memory. */
const MAX_HELD_NODES = 32_768;
/** A repeat of more than this counts as one with no bound. */
const COUNTED = 3;
const ACCEPT = 0;
/** All characters past ASCII are one. */
const WIDTH = 129;
const [UNKNOWN, MATCHED] = [-1, -2];
/** What visiting a node costs, in characters scanned. */
const NODE_COST = 8;

/** How much more work the filters may do for one event. */
export interface Effort {
  left: number;
}

/** With `takes` it goes on past one character, and without it at once. */
interface Node {
  takes?: Ranges;
  next: number[];
}

/** Thompson's construction, from the end. */
function nodesOf(syntax: Syntax): { nodes: Node[]; start: number } {
  const nodes: Node[] = [{ next: [] }];
  let steps = 0;
  const add = (node: Node): number => nodes.push(node) - 1;
  function before(part: Syntax, next: number): number {
    if (++steps > 4 * MAX_NODES || nodes.length > MAX_NODES) throw new Error('the pattern is too large');
    switch (part.is) {
      case 'set':
        return add({ takes: part.ranges, next: [next] });
      case 'sequence':
        return part.parts.reduceRight((after, one) => before(one, after), next);
      case 'choice':
        return add({ next: part.parts.map((one) => before(one, next)) });
      case 'ahead':
        // Where nothing follows it, it is as good as text.
        return next === ACCEPT ? before(part.part, next) : next;
      case 'repeat': {
        const least = Math.min(part.least, COUNTED);
        let start = add({ next: [next] });
        if (part.most > COUNTED) nodes[start]?.next.push(before(part.part, start));
        else for (let i = least; i < part.most; i++) start = add({ next: [before(part.part, start), next] });
        for (let i = 0; i < least; i++) start = before(part.part, start);
        return start;
      }
    }
  }
  return { start: before(syntax, ACCEPT), nodes };
}

/**
 * Rules out, in one pass, a text in which a plugin's pattern cannot match. It builds the states of its automaton as
 * texts need them. Wherever that would take too much, the answer is that the pattern may match.
 */
export class PatternFilter {
  readonly #source: string;
  #graph: ReturnType<typeof nodesOf> | false | undefined;
  /** Each state is the nodes that wait for a character. */
  #states: number[][] = [];
  #heldNodes: number = 0;
  readonly #numbers = new Map<string, number>();
  /** A row for each state. */
  #next: Int16Array = new Int16Array();

  constructor(source: string) {
    this.#source = source;
  }

  mayMatch(text: string, effort: Effort, behindNul: boolean = false): boolean {
    effort.left -= text.length;
    if (effort.left < 0 || !this.#ready(effort)) return true;
    let next = this.#next;
    const symbols = symbolsOf(text);
    for (let i = behindNul ? -1 : 0, state = 0; i < symbols.length; i++) {
      const code = i < 0 ? 0 : Math.min(symbols[i] as number, WIDTH - 1);
      const known = next[state * WIDTH + code] as number;
      if (known >= 0) {
        state = known;
        continue;
      }
      state = known === UNKNOWN && effort.left > 0 ? this.#step(state, code, effort) : MATCHED;
      if (state < 0) return true;
      next = this.#next;
    }
    return false;
  }

  get #isFull(): boolean {
    return this.#states.length >= MAX_STATES || this.#heldNodes > MAX_HELD_NODES;
  }

  #ready(effort: Effort): boolean {
    if (this.#graph === undefined) {
      effort.left -= (this.#source.length + MAX_NODES) * NODE_COST;
      try {
        this.#graph = nodesOf(parsePattern(this.#source));
      } catch {
        this.#graph = false;
      }
    }
    if (!this.#graph) return false;
    if (this.#isFull) {
      this.#heldNodes = 0;
      this.#states = [];
      this.#numbers.clear();
      this.#next.fill(UNKNOWN);
    }
    return this.#states.length > 0 || this.#stateOf([], effort) === 0;
  }

  #step(from: number, code: number, effort: Effort): number {
    const { nodes } = this.#graph as ReturnType<typeof nodesOf>;
    const takes = ([first, last]: Ranges[number]): boolean =>
      first <= (code < WIDTH - 1 ? code : Infinity) && last >= code;
    const reached: number[] = [];
    for (const at of this.#states[from] as number[]) {
      const { takes: ranges = [], next } = nodes[at] as Node;
      effort.left -= ranges.length * NODE_COST;
      if (ranges.some(takes)) reached.push(...next);
    }
    const state = this.#stateOf(reached, effort);
    this.#next[from * WIDTH + code] = state;
    return state;
  }

  /** A match may also start at the next character. */
  #stateOf(reached: number[], effort: Effort): number {
    const { nodes, start } = this.#graph as ReturnType<typeof nodesOf>;
    const seen = new Set([start, ...reached]);
    for (const at of seen) if (!nodes[at]?.takes) for (const next of (nodes[at] as Node).next) seen.add(next);
    effort.left -= (16 + seen.size) * NODE_COST * 4;
    if (seen.has(ACCEPT)) return MATCHED;
    const waiting = [...seen].filter((at) => nodes[at]?.takes).sort((a, b) => a - b);
    const key = String.fromCharCode(...waiting);
    const known = this.#numbers.get(key);
    if (known !== undefined || this.#isFull) return known ?? UNKNOWN;
    this.#heldNodes += waiting.length;
    this.#numbers.set(key, this.#states.length);
    if (this.#states.push(waiting) * WIDTH > this.#next.length) {
      const larger = new Int16Array(2 * this.#states.length * WIDTH).fill(UNKNOWN);
      larger.set(this.#next);
      this.#next = larger;
    }
    return this.#states.length - 1;
  }
}
