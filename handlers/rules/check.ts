// Refuses a condition that is wrong, with the place and what would be right.
import type { ASTNode, ParseResult } from '@marcbachmann/cel-js';
import { ANY_CASE, language, MATCHES_IN_ANY_CASE, rangeOf, VARIABLES } from './language.js';
import { callOf, constantOf, isName, lookUpIn, nodesOf } from './syntax.js';

const MAX_LENGTH = 8192;
/** The library parses and evaluates by recursion, and the sandbox's stack is small. */
const [MAX_OPERATORS, MAX_BRACKETS] = [64, 16];
const SHOWN = 30;
const MACROS = ['has', 'all', 'exists', 'exists_one', 'map', 'filter'];
/** RE2 has these. JavaScript would take them for other text, and not say so. */
const ONLY_IN_RE2 = /\[:\w+:\]|(?<!\\)(?:\\\\)*\\[AzpPQ]/;
/** What people call these elsewhere. */
const OTHER_NAMES: Record<string, string> = {
  ...{ url: 'path', uri: 'path', remoteAddress: 'ip', client: 'ip', userAgent: 'headers["user-agent"]' },
  ...{ includes: 'contains', toLowerCase: 'lowerAscii', test: 'matches', length: 'size' },
};

/** Edits between two names, where a swap of neighbours is one. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    rows.push([i]);
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      rows[i]?.push(
        Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]), swap),
      );
    }
  }
  return at(a.length, b.length);
}

function nearest(name: string, known: string[]): string {
  if (Object.hasOwn(OTHER_NAMES, name)) return OTHER_NAMES[name] as string;
  const far = (other: string): number => distance(name.slice(0, 40).toLowerCase(), other.toLowerCase());
  return known.reduce((best, other) => (far(other) < far(best) ? other : best));
}

function remedyFor(node: ASTNode | undefined, code: string): string {
  const variables = Object.keys(VARIABLES);
  if (code === 'unknown_variable' && node?.op === 'id')
    return `. Did you mean ${nearest(node.args, variables)}? A rule has ${variables.join(', ')}`;
  if (node?.op === '==' && node.args.some((side) => isName(lookUpIn(side)?.[0] ?? side, 'query')))
    return '. A parameter has a list of values. Write "VALUE" in query["NAME"]';
  const [name] = node ? callOf(node) : [];
  if (code !== 'no_matching_overload' || !name) return '';
  const all = language.getDefinitions().functions.filter((one) => one.name !== MATCHES_IN_ANY_CASE);
  const same = all.filter((one) => one.name === name).map(({ signature }) => signature);
  if (same.length > 0) return `. Use ${same.slice(0, 3).join(' or ')}`;
  return `. Did you mean ${nearest(name, [...all.map((one) => one.name), ...MACROS])}?`;
}

function refuse(source: string, start: number, problem: string): never {
  throw new Error(
    `at character ${start + 1} of \`when\` (${source.slice(start, start + SHOWN).trim() || 'its end'}): ${problem}`,
  );
}

function fails(work: () => unknown): boolean {
  try {
    work();
    return false;
  } catch {
    return true;
  }
}

/** What is wrong with a node whose types are right. Each of these would never match, and never say why. */
function problemWith(node: ASTNode): string | undefined {
  const [map, key = ''] = lookUpIn(node) ?? [];
  if (map && isName(map, 'headers') && key !== key.toLowerCase())
    return `header names are in lower case. Did you mean "${key.toLowerCase()}"?`;
  const method = (node.op === '==' || node.op === '!=') && isName(node.args[0], 'method') && constantOf(node.args[1]);
  if (method && method !== method.toUpperCase())
    return `methods are in upper case. Did you mean "${method.toUpperCase()}"?`;
  if ((node.op === '==' || node.op === '!=') && isName(node.args[0], 'ip') && constantOf(node.args[1])?.includes('/'))
    return 'an address never equals a range. Use inRange(ip, …)';
  const [name, , last] = callOf(node);
  const given = constantOf(last);
  if (name === 'listed' && given === undefined) return "a list's ref must be written out";
  if (given === undefined) return undefined;
  if (name === 'inRange' && fails(() => rangeOf(given))) return 'that is no address or range, such as "10.0.0.0/8"';
  const pattern = given.startsWith(ANY_CASE) ? given.slice(ANY_CASE.length) : given;
  if (name === 'matches' && (ONLY_IN_RE2.test(pattern) || fails(() => new RegExp(pattern))))
    return `that is no pattern in JavaScript's syntax. Of RE2's own, only a leading ${ANY_CASE} works`;
  return undefined;
}

function withAnyCase(source: string, ast: ASTNode): string {
  const places = [...nodesOf(ast)].flatMap(([node]) => {
    const [name, , pattern] = callOf(node);
    return name === 'matches' && pattern && constantOf(pattern)?.startsWith(ANY_CASE)
      ? source.lastIndexOf(name, pattern.start)
      : [];
  });
  return places
    .sort((a, b) => b - a)
    .reduce((text, at) => text.slice(0, at) + MATCHES_IN_ANY_CASE + text.slice(at + 'matches'.length), source);
}

function checkSize(source: string): void {
  const remedy = 'For many values, use `in […]`, or a [[list]] and listed()';
  if (source.length > MAX_LENGTH) throw new Error(`\`when\` may have ${MAX_LENGTH} characters. ${remedy}`);
  let [operators, depth] = [0, 0];
  for (const { 0: token, index } of source.matchAll(
    /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|&&|\|\||!(?!=)|[-+*/%?()[\]{}]/g,
  )) {
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token)) depth--;
    else if (!/^["']/.test(token)) operators++;
    if (depth > MAX_BRACKETS) refuse(source, index, `brackets may be nested ${MAX_BRACKETS} deep`);
    if (operators > MAX_OPERATORS)
      refuse(source, index, `it may have ${MAX_OPERATORS} operators such as || and !. ${remedy}`);
  }
}

/** Gives the condition as it was written, and a function that evaluates it. */
export function compile(source: string): { ast: ASTNode; evaluate: ParseResult } {
  checkSize(source);
  const { error, type } = language.check(source);
  if (error) refuse(source, error.range?.start ?? 0, error.summary + remedyFor(error.node as ASTNode, error.code));
  if (type !== 'bool') refuse(source, 0, `it gives a ${type}, and must be true or false. Compare it with something`);
  const written = language.parse(source);
  for (const [node] of nodesOf(written.ast)) {
    const problem = problemWith(node);
    if (problem) refuse(source, node.start, problem);
  }
  const rewritten = withAnyCase(source, written.ast);
  return { ast: written.ast, evaluate: rewritten === source ? written : language.parse(rewritten) };
}
