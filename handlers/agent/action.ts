import type { Labels, When } from 'credence/guest';

export const WHEN: When = { present: ['label:agent.action'] };

/** The risk of a verb by itself, from 0 to 100. */
const VERBS: [base: number, verbs: string][] = [
  [5, 'read list search connect start stop get'],
  [10, 'invoke authenticate notify receive'],
  [15, 'write create import'],
  [20, 'modify update'],
  [25, 'send'],
  [30, 'forward post upload'],
  [35, 'delete export revoke'],
  [40, 'execute authorize install exec run'],
];
const BASES = new Map(VERBS.flatMap(([base, verbs]) => verbs.split(' ').map((verb) => [verb, base] as const)));

export interface Action {
  text: string;
  domain: string;
  scope: string;
  /** The riskiest known verb in it, so `mcp:fs:file.delete` and `tool:delete_file:invoke` both delete. */
  verb: string;
  base: number;
}

/** Reads `domain:scope:verb`. An unknown verb is taken for a write. */
export function parseAction(text: string): Action {
  const [domain = '', scope = '', last = ''] = text.toLowerCase().split(':');
  const known = (words: string): string[] => words.split(/[._-]/).filter((word) => BASES.has(word));
  const named = last === 'invoke' ? known(scope) : [];
  const baseOf = (verb: string): number => BASES.get(verb) ?? 15;
  const [verb = last] = (named.length ? named : known(last)).sort((a, b) => baseOf(b) - baseOf(a));
  return { text, domain, scope, verb, base: baseOf(verb) };
}

export function listOf(label: string | undefined): string[] {
  return label?.split('\n').filter(Boolean) ?? [];
}

/** The fields that an action touches, with their classes: `agent.data` has `field=class` on each line. */
export function dataOf(labels: Labels<'label:agent.data'>): { field: string; kind: string }[] {
  return listOf(labels.get('agent.data')).map((line) => {
    const [, field = line, kind = ''] = /^(.*)=(\w*)$/.exec(line) ?? [];
    return { field: field.toLowerCase(), kind: kind.toLowerCase() };
  });
}

/** Whose behaviour it is. */
export function actorOf(
  labels: Labels<'label:agent.id' | 'label:agent.session' | 'label:user.id'>,
): string | undefined {
  return (labels.get('agent.id') || labels.get('agent.session') || labels.get('user.id'))?.slice(0, 200);
}

export const ACTOR = ['label:agent.id', 'label:agent.session', 'label:user.id'] as const;
