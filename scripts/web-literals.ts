// Derives, for each of `web`'s rules, texts of which every match holds one. The host finds all those in one pass, and
// tries a rule's pattern only where it has found one of the rule's.
import { writeFileSync } from 'node:fs';
import { cross, patternOf, type RuleSet } from '../handlers/web/rule.js';
import * as ruleSets from '../handlers/web/rules/index.js';
import { packagePath } from '../host/system/paths.js';
import { parsePattern, type Ranges, type Syntax } from '../host/triggers/patterns/syntax.js';

/** What each literal costs in the size of the host's automaton, beside the chance that it is found at a place. */
const COST_OF_A_LITERAL = 6e-6;
/** A set of more characters than this ends a literal. */
const MAX_BRANCHES = 12;
/** A letter's is far above its share of a text, since the words in rules are common words. */
const CHANCES: [RegExp, number][] = [
  [/[a-z ]/, 0.25],
  [/[./]/, 0.1],
  [/\0/, 0.1],
  [/\d/, 0.04],
  [/[^a-z ./\0\d]/, 0.02],
];

/** What a match has yet to take. */
type Rest = { part: Syntax; next: Rest } | undefined;

/** Most covers lose to another, so their literals are spelled out only when asked for. */
interface Cover {
  literals(): string[];
  cost: number;
}

const TOO_COSTLY: Cover = { literals: () => [''], cost: Infinity };

const cheapest = (covers: Cover[]): Cover => covers.reduce((best, one) => (one.cost < best.cost ? one : best));
const before = (parts: Syntax[], rest: Rest): Rest => parts.reduceRight<Rest>((next, part) => ({ part, next }), rest);

/** For a match that may go any of these ways. It gives up once that costs more than `most`. */
function eachOf<T>(ways: T[], most: number, coverOf: (way: T, most: number) => Cover): Cover {
  const covers: Cover[] = [];
  let cost = 0;
  for (const way of ways) {
    covers.push(coverOf(way, most - cost));
    cost += (covers.at(-1) as Cover).cost;
    if (cost > most) return TOO_COSTLY;
  }
  return { cost, literals: () => covers.flatMap((cover) => cover.literals()) };
}

/** The cheapest ways to go on with a literal whose text so far has this chance. That is 1 while it is empty. */
function extended(chance: number, rest: Rest, most: number): Cover {
  const ending: Cover = { literals: () => [''], cost: chance + COST_OF_A_LITERAL };
  if (!rest || most < COST_OF_A_LITERAL) return ending;
  const { part, next } = rest;
  const limit = Math.min(most, ending.cost);
  const goingOn = (ways: Rest[]): Cover => eachOf(ways, limit, (way, left) => extended(chance, way, left));
  switch (part.is) {
    case 'set':
      return cheapest([ending, taking(part.ranges, chance, next, limit)]);
    case 'sequence':
      return goingOn([before(part.parts, next)]);
    case 'choice':
      return cheapest([ending, goingOn(part.parts.map((one) => before([one], next)))]);
    case 'repeat': {
      const again = { ...part, least: Math.max(0, part.least - 1), most: part.most - 1 };
      const ways = [...(part.least === 0 ? [next] : []), ...(part.most > 0 ? [before([part.part, again], next)] : [])];
      return cheapest([ending, goingOn(ways)]);
    }
    case 'ahead':
      return cheapest([ending, goingOn([next]), goingOn([before([part.part], undefined)])]);
    case 'anchor':
      return ending;
  }
}

/** Goes on with each character of a set. Those with the same chance go on alike. */
function taking(ranges: Ranges, chance: number, next: Rest, most: number): Cover {
  if (ranges.reduce((count, [first, last]) => count + last - first + 1, 0) > MAX_BRANCHES) return TOO_COSTLY;
  const all = ranges.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, at) => String.fromCharCode(first + at)),
  );
  const kinds = CHANCES.map(([kind, share]) => ({ share, chars: all.filter((char) => kind.test(char)) }));
  return eachOf(
    kinds.filter(({ chars }) => chars.length > 0),
    most,
    ({ chars, share }, left) => {
      // Values are searched one by one, so a literal has a NUL only at its end.
      if (chars[0] === '\0' && chance === 1) return extended(1, next, left);
      const tail = extended(chance * share, chars[0] === '\0' ? undefined : next, left / chars.length);
      return { cost: tail.cost * chars.length, literals: () => cross(chars, tail.literals()) };
    },
  );
}

/** The cheapest literals that begin anywhere within this part. */
function within(part: Syntax, rest: Rest): Cover {
  const covers = [extended(1, before([part], rest), 1)];
  if (part.is === 'sequence')
    covers.push(...part.parts.map((one, at) => within(one, before(part.parts.slice(at + 1), rest))));
  if (part.is === 'choice') covers.push(eachOf(part.parts, Infinity, (one) => within(one, rest)));
  if (part.is === 'ahead' || (part.is === 'repeat' && part.least > 0)) covers.push(within(part.part, undefined));
  return cheapest(covers);
}

/** Holds the empty text if the pattern has no part that every match must hold. */
export function literalsOf(source: string): string[] {
  const literals = [...new Set(within(parsePattern(source), undefined).literals())];
  return literals.filter((one) => !literals.some((other) => other !== one && one.includes(other)));
}

export function writeWebLiterals(): void {
  const entries = Object.values<RuleSet>(ruleSets).map(({ name, rules }) => [
    name,
    rules.map((rule) => rule.literals ?? literalsOf(patternOf(rule).source)),
  ]);
  const text = `export const literals = ${JSON.stringify(Object.fromEntries(entries))};\n`;
  writeFileSync(packagePath('dist', 'web-literals.js'), text);
}
