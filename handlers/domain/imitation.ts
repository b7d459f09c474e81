import type { Name } from './name.js';
import { plainLetters } from './skeleton.js';
import { type Slip, slipBetween } from './slip.js';
import { type Popular, popularNear, rankOfSite } from './standing.js';

/** By the length of a popular name: down to which rank an ordinary slip from it is more often an imitation than an honest name. */
const REACH = [0, 0, 0, 100, 10_000];
/** Each further letter makes an honest neighbour rarer. */
const REACH_PER_LETTER = 1.25;
const BY_SLIP: Record<Slip, number> = { telling: 64, typical: 3, ordinary: 1, unlikely: 1 / 2 };
/** For a name that is near a .com, under another ending. */
const OTHER_ENDING = { shortest: 6, factor: 1 / 16 };

/** What is written, and what a reader may take it for. */
const MISREAD = ['rn m', 'm rn', 'vv w', 'w vv', 'cl d', 'd cl', 'nn m', 'm nn'].map(
  (pair) => pair.split(' ') as [string, string],
);
const MAX_READINGS = 8;

export interface Imitation {
  site: string;
  /** From 1 up, an imitation is the likelier story. */
  odds: number;
}

function oddsOf(length: number, rank: number, slip: Slip, hasOtherEnding: boolean): number {
  const last = REACH.length - 1;
  const reach = REACH[length] ?? (REACH[last] as number) * REACH_PER_LETTER ** (length - last);
  const ending = !hasOtherEnding ? 1 : length >= OTHER_ENDING.shortest ? OTHER_ENDING.factor : 0;
  return (reach * BY_SLIP[slip] * ending) / rank;
}

/** The plain labels that this one may be taken for. */
function readingsOf(label: string): string[] {
  const readings = /[^a-z-]/.test(label) ? [plainLetters(label, 'l'), plainLetters(label, 'i')] : [];
  for (const [written, read] of MISREAD) {
    for (let at = label.indexOf(written); at >= 0; at = label.indexOf(written, at + 1))
      readings.push(label.slice(0, at) + read + label.slice(at + written.length));
  }
  return readings.filter((one, at) => one !== label && readings.indexOf(one) === at).slice(0, MAX_READINGS);
}

/** The popular site that a name most likely imitates, by a slip or by letters that look like others. */
export function imitationOf({ label, suffix }: Name, lists: Popular): Imitation | undefined {
  const isPlain = /^[\w-]*$/.test(label);
  // A letter that we have no reading for is then one changed letter, whichever it is.
  const typed = isPlain ? label : plainLetters(label, 'l', false).replace(/[^\w-]/gu, '_');
  const readings = readingsOf(label);
  let best: Imitation | undefined;
  for (const ending of suffix === 'com' ? [suffix] : [suffix, 'com']) {
    const consider = (meant: string, rank: number | undefined, slip: Slip | undefined): void => {
      const odds = rank && slip ? oddsOf(meant.length, rank, slip, ending !== suffix) : 0;
      if (odds > (best?.odds ?? 0)) best = { site: `${meant}.${ending}`, odds };
    };
    for (const meant of readings) consider(meant, rankOfSite(`${meant}.${ending}`, lists), 'telling');
    for (const near of popularNear(typed, ending, lists))
      consider(near.label, near.rank, slipBetween(typed, near.label));
  }
  return best;
}
