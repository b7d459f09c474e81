import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { nameOf, TARGET, WHEN } from './name.js';

/** Shorter names are often initials. */
const SHORTEST = 10;

/** How many of the signs of a machine-made name a word shows. Words of any language show one at most. */
function oddities(word: string): number {
  const share = (pattern: RegExp): number => (word.match(pattern)?.length ?? 0) / word.length;
  // Letters that are said as one sound count as one, which spares German and Polish.
  const sounds = word.replace(/t?sch|[cstpg]h|[csr]z|ck|pf|ng|(.)\1/g, 'c');
  return [
    share(/[aeiouy]/g) < 0.2,
    /[b-df-hj-np-tv-xz]{5}/.test(sounds),
    share(/[jqxz]/g) >= 0.25,
    share(/[a-z]\d+(?=[a-z])/g) * word.length >= 2,
    share(/[a-z]\d+(?=[a-z])/g) * word.length >= 3,
  ].filter(Boolean).length;
}

export default defineDetection({
  name: 'generated-name',
  description: 'A name that no person would have chosen',
  reads: TARGET,
  when: WHEN,
  decide({ labels }) {
    const { isAddress, label } = nameOf(labels);
    if (isAddress || !/^[a-z0-9-]+$/.test(label)) return;
    const signs = Math.max(0, ...label.split('-').map((word) => (word.length >= SHORTEST ? oddities(word) : 0)));
    if (signs >= 2) return against(signs > 2 ? 0.85 : 0.75, 'deviation', 'trust', 'reason:generated-name');
    return { decision: accept(0.25), tags: ['deviation'] };
  },
});
