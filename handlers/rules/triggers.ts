// What must hold for a condition to be true, in terms that the host tests without calling us. It may say too little,
// and never too much.
import type { ASTNode } from '@marcbachmann/cel-js';
import type { Field, When } from 'credence/guest';
import { ANY_CASE } from './language.js';
import { fieldOf } from './reads.js';
import { type Constants, callOf, constantOf, constantsOf, isName, lookUpIn, NO_CONSTANTS } from './syntax.js';

/** Any one of these is enough. */
type Triggers = When[];

const ALWAYS: Triggers = [{}];
const MAX_TRIGGERS = 8;
/** A shorter literal is in too many texts to be of use. */
const LEAST_LITERAL = 2;

const has = (field: Field): Triggers => [{ longer: { [field]: -1 } }];

/** To the host an absent field passes no test, and to a rule it is empty. */
const unlessEmpty = (values: string[], when: When): Triggers => (values.includes('') ? ALWAYS : [when]);

/** Where two have the same member, the first one's stands. That is weaker, and so still true. */
export function both(first: Triggers, second: Triggers): Triggers {
  if (first.length * second.length > MAX_TRIGGERS) return first.length <= second.length ? first : second;
  return first.flatMap((one) =>
    second.map((other) => ({ ...other, ...one, ...(one.equals && { equals: { ...other.equals, ...one.equals } }) })),
  );
}

function either(all: Triggers[]): Triggers {
  const joined: Triggers = [];
  for (const when of all.flat()) {
    if (Object.keys(when).length === 0) return ALWAYS;
    // A list of literals for one field is one trigger, however long it is.
    const isLike = (other: When): boolean =>
      JSON.stringify({ ...other, contains: 0 }) === JSON.stringify({ ...when, contains: 0 });
    const like = when.contains && joined.find(isLike);
    if (like) like.contains = [...(like.contains ?? []), ...(when.contains ?? [])];
    else joined.push({ ...when });
  }
  return joined.length > MAX_TRIGGERS ? ALWAYS : joined;
}

/** The longest run of ASCII that every match of a pattern has, outside its groups and classes. */
function literalIn(pattern: string): string {
  const runs = [''];
  let depth = 0;
  for (const [, token = '', quantifier] of pattern.matchAll(
    /(\\(?:x..|u.{4}|c.|k<\w*>|\d+|.)|\[(?:\\.|[^\]\\])*\]|.)([*+?]\??|\{[\d,]*\}\??)?/gs,
  )) {
    if (token === '|' && depth === 0) return '';
    depth += Number(token === '(') - Number(token === ')');
    const isLiteral = depth === 0 && !quantifier && /^(?:[\w /=&:;,@%~<>"'!#-]|\\[!-/:-@[-`{-~])$/.test(token);
    if (isLiteral) runs[runs.length - 1] += token.slice(-1);
    else runs.push('');
  }
  return runs.reduce((longest, run) => (run.length > longest.length ? run : longest));
}

/** The host's literals match in any ASCII case, so a text that is folded in that way has the same triggers. */
function textField(node: ASTNode | undefined): Field | undefined {
  const [name, receiver] = node ? callOf(node) : [];
  return name === 'lowerAscii' ? textField(receiver) : node && node.op !== 'in' ? fieldOf(node) : undefined;
}

/** The host reads a query as it was sent, where any character may be percent-encoded. */
function withParameter(node: ASTNode): Triggers {
  const [map, name = ''] = lookUpIn(node) ?? [];
  if (!map) return node.op === '[]' ? withParameter(node.args[0]) : ALWAYS;
  if (!isName(map, 'query')) return ALWAYS;
  return /^[\w.-]+$/.test(name) ? [{ contains: [name, '%'], in: ['query'] }] : [{ present: ['query'] }];
}

function equalling(node: ASTNode, values: string[]): Triggers {
  const field = node.op === 'in' ? undefined : fieldOf(node);
  if (field) return unlessEmpty(values, { equals: { [field]: values } });
  return node.op === '[]' ? withParameter(node) : holding(node, values);
}

function holding(node: ASTNode | undefined, literals: string[]): Triggers {
  const field = textField(node);
  if (!field) return node?.op === '[]' ? withParameter(node) : ALWAYS;
  // The library folds more than ASCII, where the Kelvin sign becomes a k.
  const isFolded = node?.op === 'rcall';
  const safe = literals.map((literal) =>
    isFolded ? literal.split(/[^ -~]|k|i(?=\u0307|$)/).reduce((a, b) => (b.length > a.length ? b : a)) : literal,
  );
  return unlessEmpty(safe, { contains: safe, in: [field] });
}

function ofCall(node: ASTNode, bound: Constants): Triggers {
  const [name, first, second, third] = callOf(node);
  if (!first) return ALWAYS;
  if (name === 'has') return ofLookUp(first);
  if (name === 'exists' && second?.op === 'id' && third) {
    const items = Object.hasOwn({ method: 1, host: 1, path: 1, ip: 1, body: 1 }, second.args)
      ? undefined
      : constantsOf(first);
    return items
      ? either(items.map((item) => triggersOf(third, new Map(bound).set(second.args, item))))
      : withParameter(first);
  }
  const [field, given] = [fieldOf(first), constantOf(second, bound)];
  if (given === undefined) return ALWAYS;
  if (name === 'startsWith' || name === 'endsWith' || name === 'contains') return holding(first, [given]);
  if (name === 'inRange' && field === 'ip') return [{ within: { ip: [given] } }];
  if (name === 'listed' && field) return [{ listed: { [field]: [given] } }];
  if (name !== 'matches') return ALWAYS;
  const literal = literalIn(given.startsWith(ANY_CASE) ? given.slice(ANY_CASE.length) : given);
  return holding(first, [literal.length < LEAST_LITERAL ? '' : literal]);
}

function ofLookUp(node: ASTNode): Triggers {
  const field = fieldOf(node);
  return field && node.op !== 'id' ? has(field) : withParameter(node);
}

export function triggersOf(node: ASTNode, bound: Constants = NO_CONSTANTS): Triggers {
  if (node.op === '&&') return both(triggersOf(node.args[0], bound), triggersOf(node.args[1], bound));
  if (node.op === '||') return either(node.args.map((side) => triggersOf(side, bound)));
  if (node.op === '==') {
    const [left, right] = node.args.map((side) => constantOf(side, bound));
    const value = left ?? right;
    return value === undefined ? ALWAYS : equalling(node.args[left === undefined ? 0 : 1], [value]);
  }
  if (node.op !== 'in') return ofCall(node, bound);
  const values = constantsOf(node.args[1]);
  if (values) return equalling(node.args[0], values);
  return node.args[1].op === 'id' ? ofLookUp(node) : withParameter(node.args[1]);
}
