import { type Evidence, MAX_EVIDENCE, MAX_EXCERPT_LENGTH } from '../common/places.js';
import { type Decoded, searchable, startsOf } from './fields.js';

/** A pattern that looks ahead may match a single quote, which explains nothing. What follows it does. */
const SHORTEST_EXCERPT = 40;

function excerptOf(text: string, start: number, length: number, end: number = text.length): string {
  const wanted = Math.min(Math.max(length, SHORTEST_EXCERPT), MAX_EXCERPT_LENGTH);
  return text.slice(start, Math.min(end, start + wanted));
}

const globals = new WeakMap<RegExp, RegExp>();

/** The same pattern, able to start where it is told. */
function globalOf(pattern: RegExp): RegExp {
  if (pattern.global) return pattern;
  const made = globals.get(pattern) ?? new RegExp(pattern, `${pattern.flags.replace('y', '')}g`);
  globals.set(pattern, made);
  return made;
}

function matchFrom(pattern: RegExp, text: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  const match = pattern.exec(text);
  pattern.lastIndex = 0;
  return match;
}

const stickies = new Map<string, RegExp>();

/** Makes a trigger's pattern ready to be tried at single places. An engine compiles it once for narrow text and once for wide. */
export function compileSticky(source: string): void {
  const sticky = new RegExp(source, 'y');
  for (const sample of ['a', '\u2400']) matchFrom(sticky, sample, 0);
  stickies.set(source, sticky);
}

/** Gives the first match from an index on. The indices must not fall. */
function searcher(pattern: RegExp, text: string): (from: number) => RegExpExecArray | null {
  const { source } = pattern;
  const starts = startsOf(source);
  if (!starts || pattern.flags !== 'g') return (from) => matchFrom(pattern, text, from);
  const sticky = stickies.get(source) as RegExp;
  let next = 0;
  return (from) => {
    for (; next < starts.length; next++) {
      const start = +(starts[next] as string);
      const match = start >= from && matchFrom(sticky, text, start);
      if (match) return match;
    }
    return null;
  };
}

/** Searches `decoded:` fields as one text, and names each match by its value's number. The host knows the place. */
function findDecoded(pattern: RegExp, { text, starts }: Decoded, found: Evidence[]): void {
  const search = searcher(pattern, text);
  let field = -1;
  let counted = 0;
  let index = 0;
  for (let from = 0; from < text.length && found.length < MAX_EVIDENCE; ) {
    const match = search(from);
    if (!match) return;
    // A match may begin with the NUL that ends the value before.
    const start = text[match.index] === '\0' ? match.index + 1 : match.index;
    const end = text.indexOf('\0', start);
    if (end < 0) return;
    while ((starts[field + 1]?.[1] ?? Infinity) <= start) [counted, index] = [starts[++field]?.[1] as number, 0];
    // The engine counts far sooner than a loop here would.
    index += text.slice(counted, start).split('\0').length - 1;
    counted = start;
    found.push({ field: `${starts[field]?.[0]}#${index}`, excerpt: excerptOf(text, start, match[0].length, end) });
    from = end;
  }
}

/** Where a pattern matches in the parts of the request that a detection reads: once for each value. */
export function find(given: RegExp): Evidence[] {
  const pattern = globalOf(given);
  const found: Evidence[] = [];
  const { decoded, texts } = searchable();
  findDecoded(pattern, decoded, found);
  for (let i = 0; i < texts.length && found.length < MAX_EVIDENCE; i++) {
    const { place, text } = texts[i] as (typeof texts)[number];
    const match = matchFrom(pattern, text, 0);
    if (match) found.push({ field: place, excerpt: excerptOf(text, match.index, match[0].length) });
  }
  return found;
}
