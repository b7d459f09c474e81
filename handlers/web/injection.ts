import { type Detection, defineDetection, type Evidence, type Field, restrict } from 'credence/guest';
import { literals } from '#web-literals';
import { PARAMETERS, patternOf, type RuleSet, STRONG } from './rule.js';

const EVERYWHERE: Field[] = ['decoded:path', ...PARAMETERS, 'decoded:header:*', 'decoded:header:cookie'];
/** A vote keeps no more. */
const MAX_PLACES = 16;

/** A detection that looks for rules in the values of a request. The strongest match is its vote. */
export function injection({ name, description, rules, sources = EVERYWHERE }: RuleSet): Detection {
  const compiled = rules.map((rule) => ({ ...rule, pattern: new RegExp(patternOf(rule), 'g') }));
  const ranked = compiled.toSorted((a, b) => b.strength - a.strength);
  return defineDetection({
    name,
    description,
    reads: sources,
    when: compiled.map(({ pattern }, at) => ({ contains: literals[name]?.[at], mayMatch: pattern })),
    decide({ request }) {
      let strongest: (typeof ranked)[number] | undefined;
      let evidence: Evidence[] = [];
      for (let i = 0; i < ranked.length && evidence.length < MAX_PLACES; i++) {
        const rule = ranked[i] as (typeof ranked)[number];
        // Every place that would restrict by itself is named, so that an exclusion made from this vote is enough.
        if (strongest && strongest.strength >= STRONG && rule.strength < STRONG) break;
        const found = request.find(rule.pattern);
        if (found.length === 0) continue;
        strongest ??= rule;
        evidence = evidence.concat(found);
      }
      if (strongest)
        return { decision: restrict(strongest.strength), tags: [name, `${name}:${strongest.tag}`], evidence };
    },
  });
}
