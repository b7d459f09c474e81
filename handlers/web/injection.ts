import { type Detection, defineDetection, type Evidence, type Field, restrict } from 'credence/guest';

/** Restricted by itself, at the default thresholds. */
export const CERTAIN = 0.95;
export const STRONG = 0.8;
/** Suspected by itself, and three of them together still are. */
export const WEAK = 0.25;
/** Accepted by itself. It only adds to other evidence. */
export const FAINT = 0.1;

/**
 * One sign of an attack. It is matched against decoded text: lower case, each value between NULs,
 * and white space as single spaces or line feeds. Every repeat in a pattern is bounded, so that no
 * input can exhaust the plugin's fuel and so silence it.
 */
export interface Rule {
  tag: string;
  strength: number;
  pattern: RegExp;
  /** Every match holds one of these. They keep ordinary requests from reaching the plugin at all. */
  literals: string[];
}

/** Every way of joining one entry of each list. */
export function cross(...lists: string[][]): string[] {
  return lists.reduce((heads, tails) => heads.flatMap((head) => tails.map((tail) => head + tail)), ['']);
}

export function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

/** A pattern from a template, with backslashes as written. Line breaks and indents are dropped. */
export function re(template: TemplateStringsArray, ...parts: (string | string[])[]): RegExp {
  const sources = parts.map((part) => (Array.isArray(part) ? `(?:${part.join('|')})` : part));
  return new RegExp(String.raw(template, ...sources).replace(/\n +/g, ''));
}

/** What an app takes as its own parameters. Headers and the path hold addresses and names for honest reasons. */
export const PARAMETERS: Field[] = ['decoded:query', 'decoded:body'];
const EVERYWHERE: Field[] = ['decoded:path', ...PARAMETERS, 'decoded:header:*', 'decoded:header:cookie'];

/** Escapes text for a pattern. */
export function quoted(texts: string[]): string[] {
  return texts.map((text) => text.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&'));
}

/** A detection that looks for rules in every value of a request. The strongest match is its vote. */
export function injection(name: string, description: string, rules: Rule[], sources: Field[] = EVERYWHERE): Detection {
  const ranked = rules
    .map((rule) => ({ ...rule, pattern: new RegExp(rule.pattern, 'g') }))
    .sort((a, b) => b.strength - a.strength);
  return defineDetection({
    name,
    description,
    reads: sources,
    when: rules.map(({ literals, pattern }) => ({ contains: literals, mayMatch: pattern })),
    init() {
      // A pattern is compiled at its first use, once for narrow text and once for wide.
      for (const { pattern } of ranked) for (const sample of ['a', '\u2400']) pattern.exec(sample);
    },
    decide({ request }) {
      let strongest: Rule | undefined;
      let evidence: Evidence[] = [];
      for (let i = 0; i < ranked.length; i++) {
        const rule = ranked[i] as Rule;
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
