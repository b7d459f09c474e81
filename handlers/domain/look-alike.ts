import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { imitationOf } from './imitation.js';
import { BRANDS, type Brand, brandsOf, DOUBTFUL, isOfficial, nameOf, TARGET, WHEN } from './name.js';
import { skeleton } from './skeleton.js';
import { slipBetween } from './slip.js';
import { POPULAR, rankOf, SHORTEST_FOR_SLIPS } from './standing.js';

/** Honest names are seldom one slip from a brand this long, unless the slip makes another word of its start. */
const DISTINCTIVE = 8;
/** Enough for a denial. */
const DECEIVING = 0.92;
/** The strength of a slip from a popular name rises with its odds, and stays below what denies. */
const [AT_EVEN_ODDS, PER_DOUBLING, MOST] = [0.62, 0.015, 0.78];

const sorted = (text: string): string => [...text].sort().join('');
const undoubled = (text: string): string => text.replace(/(.)\1/g, '$1');

/** How a label, or a piece of it, stands to the operator's brands. They count under any ending. */
function likenessTo(brands: Brand[], label: string): 'deceiving' | 'near' | undefined {
  let likeness: 'near' | undefined;
  for (const piece of label.includes('-') ? [label.replaceAll('-', ''), ...label.split('-')] : [label]) {
    const shape = skeleton(piece);
    for (let at = 0; at < brands.length; at++) {
      const { label: meant, shape: own } = brands[at] as Brand;
      if (shape === own && piece !== meant) return 'deceiving';
      // One slip leaves the start or the end as it was.
      if (piece[0] !== meant[0] && piece[piece.length - 1] !== meant[meant.length - 1]) continue;
      if (meant.length < SHORTEST_FOR_SLIPS || !slipBetween(piece, meant)) continue;
      // A changed letter may make another's honest name, as paypay is. A swapped or doubled one does not.
      const hasSameLetters =
        sorted(piece) === sorted(meant) || (piece.length > meant.length && undoubled(piece) === undoubled(meant));
      if (piece[0] === meant[0] && (meant.length >= DISTINCTIVE || hasSameLetters)) return 'deceiving';
      likeness = 'near';
    }
  }
  return likeness;
}

export default defineDetection({
  name: 'look-alike',
  description: "A name that looks like a brand's or a popular site's, or is one slip from it",
  config: BRANDS,
  reads: [...TARGET, POPULAR],
  when: WHEN,
  init: ({ config }) => void brandsOf(config),
  decide({ labels, lists, config }) {
    const [name, brands] = [nameOf(labels), brandsOf(config)];
    if (name.isAddress || isOfficial(name, brands) || rankOf(name, lists)) return;
    const likeness = likenessTo(brands, name.label);
    if (likeness === 'deceiving') return against(DECEIVING, 'threat', 'trust', 'reason:brand-mismatch');

    const { site, odds = 0 } = imitationOf(name, lists) ?? {};
    const resembles = odds >= 1 ? [`resembles:${site}`] : [];
    // Letters of another script among Latin ones are chosen to deceive.
    if (odds >= 1 && /[^\0-\u024f]/.test(name.label))
      return against(DECEIVING, 'threat', 'trust', 'reason:brand-mismatch', ...resembles);
    const byOdds = odds >= 1 ? Math.min(MOST, AT_EVEN_ODDS + PER_DOUBLING * Math.log2(odds)) : 0;
    const strength = Math.max(byOdds, likeness ? DOUBTFUL : 0);
    if (strength) return against(strength, 'threat', 'trust', 'deviation', 'reason:brand-mismatch', ...resembles);
    // Most threats imitate nobody, so this is weak.
    return { decision: accept(0.25 * (1 - odds)), tags: ['threat'] };
  },
});
