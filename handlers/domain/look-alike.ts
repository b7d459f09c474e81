import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { BRANDS, type Brand, brandsOf, DOUBTFUL, isOfficial, nameOf, TARGET, WHEN } from './name.js';
import { skeleton } from './skeleton.js';
import { isBrand, POPULAR, rankOf } from './standing.js';

/** Whether one slip of the keyboard turns one into the other: a letter added, dropped, changed or swapped. */
function isOneSlip(a: string, b: string): boolean {
  // One slip leaves the start or the end as it was.
  if (a === b || (a[0] !== b[0] && a[a.length - 1] !== b[b.length - 1])) return false;
  let at = 0;
  while (a[at] === b[at]) at++;
  const sameFrom = (i: number, j: number): boolean => a.slice(at + i) === b.slice(at + j);
  return (
    sameFrom(1, 1) || sameFrom(1, 0) || sameFrom(0, 1) || (a[at] === b[at + 1] && a[at + 1] === b[at] && sameFrom(2, 2))
  );
}

/** Shorter names are one slip from too many real words. */
const SHORTEST_FOR_SLIPS = 6;

/** Honest names are seldom one slip from a name this long, unless the slip makes another word of its start. */
const DISTINCTIVE = 8;

const LONGEST_FOR_SLIPS = 16;

/** The plain names that this one could pass for. A skeleton has one letter for both i and l. */
function plainNames(label: string): string[] {
  const shape = /[^a-z-]/.test(label)
    ? [...label].map((char) => (char === 'i' || char === 'l' ? char : skeleton(char).replace('l', '|'))).join('')
    : label;
  const names = [
    shape.replaceAll('|', 'l'),
    shape.replaceAll('|', 'i'),
    label.replaceAll('rn', 'm'),
    label.replaceAll('vv', 'w'),
  ];
  return names.filter((name, at) => name !== label && names.indexOf(name) === at);
}

/** The list can only be asked for names, so this tries the slips that are few: a letter doubled, or two swapped. */
function mended(label: string): string[] {
  const names: string[] = [];
  for (let at = 0; at + 1 < label.length; at++)
    names.push(
      label.slice(0, at) + label[at + 1] + (label[at + 1] === label[at] ? '' : label[at]) + label.slice(at + 2),
    );
  return names;
}

export default defineDetection({
  name: 'look-alike',
  description: "A name that looks like a brand's, or is one slip from it",
  config: BRANDS,
  reads: [...TARGET, POPULAR],
  when: WHEN,
  init: ({ config }) => void brandsOf(config),
  decide({ labels, lists, config }) {
    const [name, brands] = [nameOf(labels), brandsOf(config)];
    if (name.isAddress || isOfficial(name, brands) || rankOf(name, lists)) return;
    const pieces = name.label.includes('-') ? [name.label.replaceAll('-', ''), ...name.label.split('-')] : [name.label];
    const isListedBrand = (label: string): boolean => label.length >= SHORTEST_FOR_SLIPS && isBrand(label, lists);
    let [isDisguised, isNear, isTypo] = [false, false, false];
    for (const piece of pieces) {
      const shape = skeleton(piece);
      for (let at = 0; at < brands.length; at++) {
        const { label, shape: own } = brands[at] as Brand;
        isDisguised ||= shape === own && piece !== label;
        const longer = piece.length - label.length;
        if (label.length < SHORTEST_FOR_SLIPS || longer > 1 || longer < -1 || !isOneSlip(piece, label)) continue;
        isNear = true;
        isTypo ||= piece[0] === label[0] && (label.length >= DISTINCTIVE || mended(piece).includes(label));
      }
    }
    const imitatesListed = !isDisguised && plainNames(name.label).some(isListedBrand);
    // Letters of another script are chosen to deceive. One slip may be another's honest name, as paypay is.
    if (isDisguised || isTypo || (imitatesListed && /[^\0-\u024f]/.test(name.label)))
      return against(0.92, 'threat', 'trust', 'reason:brand-mismatch');
    const isSlip = isNear || (name.label.length <= LONGEST_FOR_SLIPS && mended(name.label).some(isListedBrand));
    if (imitatesListed || isSlip) return against(DOUBTFUL, 'threat', 'trust', 'deviation', 'reason:brand-mismatch');
    // Most threats imitate nobody, so this is weak.
    return { decision: accept(0.25), tags: ['threat'] };
  },
});
