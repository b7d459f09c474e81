import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { nameOf, TARGET, WHEN } from './name.js';
import { POPULAR, rankOf } from './standing.js';

/** Shorter names are often initials. */
const SHORTEST = 10;

/** The consonants that can end a syllable, and those that can begin one, in English, German, Dutch or Polish. */
const ENDING =
  '[hrw]?[lmnrw]{0,2}(?:t?sch|t?ch|[stpg]h|[csr]z|ck|pf|ff|ss|tt|[bcdfgkpstvxz])?(?:th?|[dkpz])?(?:st?|z)?';
const BEGINNING =
  'sch[lmnrw]?|s?[cptk]h?[lrw]?|s[hlmnqw]r?|[bdfgvw][hlrw]|[gk]n|pf[lr]?|[bgkpt]?rz|s?z?cz|[ds]z|z[dhw]|t[sz]|.';
const SAYABLE = new RegExp(`^${ENDING}(?:${BEGINNING})?$`);

/** How many of the signs of a machine-made name a word shows. Words that are run together show one at most. */
function oddities(word: string): number {
  if (!/[b-df-hj-np-tv-xz]{3}|\d[a-z]/.test(word)) return 0;
  const count = (pattern: RegExp): number => word.match(pattern)?.length ?? 0;
  const unsayable = (word.match(/[b-df-hj-np-tv-xz]{3,}/g) ?? []).filter((run) => !SAYABLE.test(run));
  const mixes = count(/[a-z]\d+(?=[a-z])/g);
  // One run that cannot be said is often initials, so it counts only beside another sign.
  const ofLetters = [
    unsayable.length >= 2,
    unsayable.some((run) => run.length >= 7),
    count(/[aeiouy]/g) < 0.2 * word.length,
    count(/[jxz]|q(?!u)/g) >= 0.2 * word.length,
    count(/[jqv][b-df-hj-np-tv-xz]/g) >= 2,
  ];
  return [...(unsayable.length > 0 ? ofLetters : []), mixes >= 2, mixes >= 3].filter(Boolean).length;
}

export default defineDetection({
  name: 'generated-name',
  description: 'A name that no person would have chosen',
  reads: [...TARGET, POPULAR],
  when: WHEN,
  decide({ labels, lists }) {
    const name = nameOf(labels);
    const { isAddress, label } = name;
    if (isAddress || rankOf(name, lists) || !/^[a-z0-9-]+$/.test(label)) return;
    const signs = Math.max(0, ...label.split('-').map((word) => (word.length >= SHORTEST ? oddities(word) : 0)));
    if (signs >= 2) return against(signs > 2 ? 0.85 : 0.75, 'deviation', 'trust', 'reason:generated-name');
    return { decision: accept(0.25), tags: ['deviation'] };
  },
});
