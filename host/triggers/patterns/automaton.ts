import type { Ranges, Syntax } from './syntax.js';

export const MAX_NODES = 4096;
/** A repeat of more than this counts as one with no bound. */
const COUNTED = 3;
export const ACCEPT = 0;

/** With `takes` it goes on past one character, with `anchor` at such an edge of a value, and with neither at once. */
export interface Node {
  takes?: Ranges;
  anchor?: 'start' | 'end';
  next: number[];
}

export interface Automaton {
  nodes: Node[];
  start: number;
}

function shortestMatch(part: Syntax): number {
  if (part.is === 'sequence') return part.parts.reduce((sum, one) => sum + shortestMatch(one), 0);
  if (part.is === 'choice' && !part.isCopy) return Math.min(...part.parts.map(shortestMatch));
  return part.is === 'repeat' ? part.least * shortestMatch(part.part) : Number(part.is === 'set');
}

/** At the end of a pattern, a match must hold both what is looked ahead at and what follows. This keeps the longer. */
function endingOf(parts: Syntax[]): Syntax[] {
  let [end, following] = [parts.length, 0];
  for (const [at, part] of [...parts.entries()].reverse()) {
    const ahead = part.is === 'ahead' ? shortestMatch(part.part) : 0;
    if (ahead > following) [end, following] = [at + 1, ahead];
    else following += shortestMatch(part);
  }
  return parts.slice(0, end);
}

/** Thompson's construction, for reading a text backwards. It accepts where a match may start. */
export function backwardAutomaton(syntax: Syntax): Automaton {
  const nodes: Node[] = [{ next: [] }];
  let steps = 0;
  const add = (node: Node): number => nodes.push(node) - 1;

  /** `next` reads what stands before the part. `isLast` says that the pattern has nothing after it. */
  function reading(part: Syntax, next: number, isLast: boolean): number {
    if (++steps > 4 * MAX_NODES || nodes.length > MAX_NODES) throw new Error('the pattern is too large');
    switch (part.is) {
      case 'set':
        return add({ takes: part.ranges, next: [next] });
      case 'anchor':
        return add({ anchor: part.at, next: [next] });
      case 'sequence': {
        const parts = isLast ? endingOf(part.parts) : part.parts;
        return parts.reduce((before, one, at) => reading(one, before, isLast && at === parts.length - 1), next);
      }
      case 'choice':
        return add({ next: part.parts.map((one) => reading(one, next, isLast)) });
      case 'ahead':
        // Where nothing follows it, it is as good as text.
        return isLast ? reading(part.part, next, true) : next;
      case 'repeat': {
        const least = Math.min(part.least, COUNTED);
        let start = add({ next: [next] });
        if (part.most > COUNTED) nodes[start]?.next.push(reading(part.part, start, false));
        else for (let i = least; i < part.most; i++) start = add({ next: [reading(part.part, start, false), next] });
        for (let i = 0; i < least; i++) start = reading(part.part, start, false);
        return start;
      }
    }
  }
  return { start: reading(syntax, ACCEPT, true), nodes };
}
