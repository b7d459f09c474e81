import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { BRANDS, brandsOf, DOUBTFUL, isOfficial, nameOf, TARGET, WHEN } from './name.js';
import { skeleton } from './skeleton.js';
import { isBrand, POPULAR, rankOf } from './standing.js';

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

/** Honest names are seldom one slip from a name this long, unless the slip makes another word of its start. */
const DISTINCTIVE = 8;

const LONGEST_FOR_SLIPS = 16;

/** The plain names that this one could pass for. A skeleton has one letter for both i and l. */
function plainNames(label: string): string[] {
  const plain = (one: string): string => label.replace(/[^a-z-]/g, (char) => skeleton(char).replace('l', one));
  return [plain('l'), plain('i'), label.replaceAll('rn', 'm'), label.replaceAll('vv', 'w')].filter(
    (name) => name !== label,
  );
}

/** The list can only be asked for names, so this tries the slips that are few: a letter doubled, or two swapped. */
function mended(label: string): string[] {
  return [...label.slice(1)].map(
    (next, at) => label.slice(0, at) + next + (next === label[at] ? '' : label[at]) + label.slice(at + 2),
  );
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
    const pieces = [...new Set([name.label.replaceAll('-', ''), ...name.label.split('-')])];
    const shapes = pieces.map(skeleton);
    const isListedBrand = (label: string): boolean => label.length >= SHORTEST_FOR_SLIPS && isBrand(label, lists);
    const isDisguised = brands.some(({ label, shape }) =>
      pieces.some((piece, at) => shapes[at] === shape && piece !== label),
    );
    const imitatesListed = !isDisguised && [...new Set(plainNames(name.label))].some(isListedBrand);
    const slips = brands.flatMap(({ label }) =>
      pieces
        .filter((piece) => label.length >= SHORTEST_FOR_SLIPS && isOneSlip(piece, label))
        .map((piece) => ({ piece, label })),
    );
    const isTypo = slips.some(
      ({ piece, label }) => piece[0] === label[0] && (label.length >= DISTINCTIVE || mended(piece).includes(label)),
    );
    // Letters of another script are chosen to deceive. One slip may be another's honest name, as paypay is.
    if (isDisguised || isTypo || (imitatesListed && /[^\0-\u024f]/.test(name.label)))
      return against(0.92, 'threat', 'trust', 'reason:brand-mismatch');
    const isSlip =
      slips.length > 0 || (name.label.length <= LONGEST_FOR_SLIPS && mended(name.label).some(isListedBrand));
    if (imitatesListed || isSlip) return against(DOUBTFUL, 'threat', 'trust', 'deviation', 'reason:brand-mismatch');
    // Most threats imitate nobody, so this is weak.
    return { decision: accept(0.25), tags: ['threat'] };
  },
});
