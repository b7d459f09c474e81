import type { ASTNode } from '@marcbachmann/cel-js';
import type { Field } from 'credence/guest';
import { VARIABLES } from './language.js';
import { callOf, constantOf, lookUpIn, nodesOf } from './syntax.js';

const PREFIXES: Record<string, string> = { headers: 'header', labels: 'label' };

/** The field that a variable, or one key of it, stands for. */
export function fieldOf(node: ASTNode): Field | undefined {
  if (node.op === 'id') return VARIABLES[node.args]?.type === 'string' ? (node.args as Field) : undefined;
  const [map, key] = lookUpIn(node) ?? [];
  return map?.op === 'id' && Object.hasOwn(PREFIXES, map.args) ? (`${PREFIXES[map.args]}:${key}` as Field) : undefined;
}

/** The variables and lists that a condition uses, and the fields behind them. */
export function usesOf(ast: ASTNode): { variables: string[]; lists: string[]; fields: Field[] } {
  const [variables, lists, fields] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const [node, parent] of nodesOf(ast)) {
    const [name, , ref] = callOf(node);
    if (name === 'listed') lists.add(constantOf(ref) as string);
    if (node.op !== 'id' || !Object.hasOwn(VARIABLES, node.args)) continue;
    variables.add(node.args);
    const prefix = PREFIXES[node.args];
    fields.add(prefix ? ((parent && fieldOf(parent)) ?? `${prefix}:*`) : node.args);
  }
  const all = [...fields, ...Array.from(lists, (ref) => `list:${ref}`)] as Field[];
  return { variables: [...variables], lists: [...lists], fields: all };
}
