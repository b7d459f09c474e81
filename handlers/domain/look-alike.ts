import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { BRANDS, brandsOf, isOfficial, nameOf, TARGET, WHEN } from './name.js';

/** For each letter, characters that pass for it. */
const IMITATIONS: Record<string, string> = {
  a: '4аαɑàáâãäåāąạ',
  b: 'ЬьƄḅ',
  c: 'сϲçćč',
  d: 'ԁďḍ',
  e: '3еεèéêëēėęẹ',
  g: 'ɡԍğ',
  h: 'һḥ',
  j: 'јϳ',
  k: 'кκ',
  l: '1iіӏıíìîïīɩιłḷ',
  m: 'мṃ',
  n: 'пηոñń',
  o: '0оοօòóôõöøōọ',
  p: 'рρ',
  q: 'ԛ',
  r: 'гř',
  s: '5ѕśšş',
  t: 'тτţṭ',
  u: 'υսùúûüū',
  v: 'νѵ',
  w: 'ԝω',
  x: 'хχ',
  y: 'уγýÿ',
  z: 'źżž',
};
const PLAIN = new Map(
  Object.entries(IMITATIONS).flatMap(([letter, others]) => [...others].map((other) => [other, letter] as const)),
);

/** Two names that look the same have the same skeleton. */
export function skeleton(text: string): string {
  return [...text]
    .map((char) => PLAIN.get(char) ?? char)
    .join('')
    .replaceAll('rn', 'm')
    .replaceAll('vv', 'w');
}

/** Whether one slip of the keyboard turns one into the other: a letter added, dropped, changed or swapped. */
function isOneSlip(a: string, b: string): boolean {
  if (a === b || Math.abs(a.length - b.length) > 1) return false;
  let at = 0;
  while (a[at] === b[at]) at++;
  const sameFrom = (i: number, j: number): boolean => a.slice(at + i) === b.slice(at + j);
  return (
    sameFrom(1, 1) || sameFrom(1, 0) || sameFrom(0, 1) || (a[at] === b[at + 1] && a[at + 1] === b[at] && sameFrom(2, 2))
  );
}

/** Shorter names are one slip from too many real words. */
const SHORTEST_FOR_SLIPS = 6;

export default defineDetection({
  name: 'look-alike',
  description: "A name that looks like a brand's, or is one slip from it",
  config: BRANDS,
  reads: TARGET,
  when: WHEN,
  init: ({ config }) => void brandsOf(config),
  decide({ labels, config }) {
    const [name, brands] = [nameOf(labels), brandsOf(config)];
    if (name.isAddress || isOfficial(name, brands)) return;
    const pieces = [name.label.replaceAll('-', ''), ...name.label.split('-')].map((piece) => ({
      piece,
      shape: skeleton(piece),
    }));
    let strength = 0;
    for (const { label } of brands) {
      const shape = skeleton(label);
      if (pieces.some((entry) => entry.shape === shape && entry.piece !== label)) strength = 0.92;
      else if (label.length >= SHORTEST_FOR_SLIPS && pieces.some((entry) => isOneSlip(entry.piece, label)))
        strength ||= 0.85;
    }
    if (strength) return against(strength, 'threat', 'trust', 'reason:brand-mismatch');
    // Most threats imitate nobody, so this is weak.
    return { decision: accept(0.25), tags: ['threat'] };
  },
});
