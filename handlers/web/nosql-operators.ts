import { defineDetection, restrict, type Value } from 'credence/guest';
import { CERTAIN, cross, re, STRONG, WEAK } from './rule.js';
import { FILTER_NAME, MATCHES_ANY, OPERATORS, RUNS_CODE } from './rules/nosql-injection.js';

const OPERATOR = re`(?:^\w+:|[.[])\$(${OPERATORS})(?:\]|\.|$)`;
/** A field that is the app's own filter language, and within it a field of a record. */
const FILTER = new RegExp(String.raw`^\w+:(?:[^$]*[.[])?${FILTER_NAME}\]?[.[]`, 'i');
const IDENTITY = /user|login|mail|pass|pwd|token|secret|key|code|otp/i;
/** An operator on a field within a field. A URL has that shape for a filter, whatever the app calls it. */
const NESTED = re`^(?:query:[^$.[]+|body:(?:find|search|match))[.[](?:\w|\$(?:or|and)\b)`;
/** Past these, an operator counts in full, so padding cannot help. The second is the most names that the host passes. */
const MAX_GRADED = 64;
const MAX_NAMES = 512;

function strengthOf({ place }: Value, all: Value[]): number {
  const [, operator = ''] = OPERATOR.exec(place) ?? [];
  if (RUNS_CODE.includes(operator)) return CERTAIN;
  if (FILTER.test(place) && !/^\w+:\w+[.[]\$(?!or|and)/.test(place)) return WEAK;
  if (IDENTITY.test(place)) return STRONG;
  if (NESTED.test(place)) return WEAK;
  if (MATCHES_ANY.includes(operator)) return STRONG;
  // `price[$gt]=10` is a filter, and `name[$gt]=` is true of every record.
  const operand = all.find((other) => other.kind === 'value' && other.place.startsWith(place))?.text ?? '';
  return operator === 'or' || /^(?:|0|-1|null|undefined|~)$/.test(operand.trim()) ? STRONG : WEAK;
}

const IN_NAME = re`[\0[]\$${OPERATORS}(?:\]|\0)`;

export default defineDetection({
  name: 'nosql-operator',
  description: "Query operators in fields' names and in JSON's keys, where an app expects a plain value",
  reads: ['decoded:query', 'decoded:body', 'values:query#$', 'values:body#$'],
  when: { contains: cross(['$'], OPERATORS, [']', '\0']), in: ['decoded:query', 'decoded:body'] },
  decide({ request }) {
    const vote = (strength: number, evidence: { field: string; excerpt?: string }[]) =>
      evidence.length > 0 ? { decision: restrict(strength), tags: ['nosql', 'nosql:name'], evidence } : undefined;
    const all = request.values();
    if (all.filter(({ kind }) => kind === 'name').length >= MAX_NAMES) return vote(STRONG, request.find(IN_NAME));
    const named = all.filter(({ kind, place }) => kind === 'name' && OPERATOR.test(place));
    // Under a name that is too odd or too deep for a place, an operator cannot be graded.
    const unnamed = all.filter(
      ({ kind, place, text }) => kind === 'name' && place.endsWith('…') && IN_NAME.test(`\0${text}\0`),
    );
    const graded = named.slice(0, MAX_GRADED).map((value) => ({ value, strength: strengthOf(value, all) }));
    const rest = [...named.slice(MAX_GRADED), ...unnamed].map((value) => ({ value, strength: STRONG }));
    const strength = Math.max(0, ...[...graded, ...rest.slice(0, 16)].map((one) => one.strength));
    const evidence = [...graded, ...rest].filter((one) => one.strength >= Math.min(strength, STRONG));
    return vote(
      strength,
      evidence.map(({ value }) => ({ field: value.place, excerpt: value.text })),
    );
  },
});
