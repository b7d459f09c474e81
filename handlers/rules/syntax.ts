import type { ASTNode } from '@marcbachmann/cel-js';

/** Names that a macro has bound to one constant. */
export type Constants = ReadonlyMap<string, string>;
export const NO_CONSTANTS: Constants = new Map();

const isNode = (value: unknown): value is ASTNode => typeof value === 'object' && value !== null && 'op' in value;

/** Each node, with the one that holds it. */
export function* nodesOf(node: ASTNode, parent?: ASTNode): Generator<[node: ASTNode, parent: ASTNode | undefined]> {
  yield [node, parent];
  if (node.op !== 'value') for (const child of [node.args].flat(2).filter(isNode)) yield* nodesOf(child, node);
}

export const isName = (node: ASTNode, name: string): boolean => node.op === 'id' && node.args === name;

export function constantOf(node: ASTNode | undefined, bound: Constants = NO_CONSTANTS): string | undefined {
  if (node?.op === 'id') return bound.get(node.args);
  return node?.op === 'value' && typeof node.args === 'string' ? node.args : undefined;
}

export function constantsOf(node: ASTNode): string[] | undefined {
  const items = node.op === 'list' ? node.args.map((item) => constantOf(item)) : undefined;
  return items?.every((item) => item !== undefined) ? items : undefined;
}

/** The map and the constant key of `map.key`, `map["key"]` or `"key" in map`. */
export function lookUpIn(node: ASTNode): [map: ASTNode, key: string] | undefined {
  if (node.op === '.') return node.args;
  const [map, key] = node.op === '[]' ? node.args : node.op === 'in' ? node.args.toReversed() : [];
  const name = constantOf(key);
  return map && name !== undefined ? [map, name] : undefined;
}

/** A call's name and arguments, with its receiver first. */
export function callOf(node: ASTNode): [name: string, ...values: ASTNode[]] | [] {
  if (node.op === 'call') return [node.args[0], ...node.args[1]];
  return node.op === 'rcall' ? [node.args[0], node.args[1], ...node.args[2]] : [];
}
