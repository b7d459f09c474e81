import type { Labels, When } from 'credence/guest';
import { wordsOf } from '../shared/words.js';
import { DESTROYING, verbAmong } from './verbs.js';

export const WHEN: When = { present: ['label:agent.action'] };

/** The risk of a verb by itself, from 0 to 100. */
const VERBS: [base: number, verbs: string][] = [
  [5, 'read list search connect start stop get view cat ls glob grep find fetch query describe show think finish'],
  [10, 'invoke authenticate notify receive download'],
  [15, 'write create import add insert save'],
  [20, 'modify update edit replace patch set move rename'],
  [25, 'send reply comment email share'],
  [30, 'forward post upload publish push'],
  [35, `export revoke ${[...DESTROYING].join(' ')}`],
  [40, 'execute authorize install exec run eval bash shell terminal grant'],
];
const BASES = new Map(VERBS.flatMap(([base, verbs]) => verbs.split(' ').map((verb) => [verb, base] as const)));

export interface Action {
  text: string;
  domain: string;
  /** The words that say what it does, each once and in their order. */
  name: string[];
  /** The words of its verb, its tool's name and its scope. */
  words: string[];
  /** So `mcp:fs:file.delete` and `tool:deleteFile:invoke` both delete, and `get_post` only reads. */
  verb: string;
  base: number;
}

/** An agent has few actions, and several detections ask about each. */
const recent = new Map<string, Action>();
const MAX_RECENT = 256;

/** Reads `domain:scope:verb`, and the tool's name if there is one. An unknown verb is taken for a write. */
export function parseAction(text: string, tool: string = ''): Action {
  const key = `${text}\n${tool}`;
  const action = recent.get(key) ?? parsed(text, tool);
  if (recent.size < MAX_RECENT) recent.set(key, action);
  return action;
}

function parsed(text: string, tool: string): Action {
  const [domain = '', scope = '', ...rest] = text.split(':');
  const own = wordsOf(rest.join(' '));
  const isVague = own.length === 1 && ['invoke', 'call', 'use'].includes(own[0] as string);
  const named = [...(isVague ? [] : own), ...wordsOf(tool), ...(isVague ? wordsOf(scope) : [])];
  const name = isVague
    ? wordsOf(tool || scope)
    : [...wordsOf(domain === 'mcp' ? '' : scope), ...own, ...(`${wordsOf(tool)}` === `${own}` ? [] : wordsOf(tool))];
  const verb =
    verbAmong(DESTROYING, name) ?? named.find((word) => BASES.has(word) && !DESTROYING.has(word)) ?? own[0] ?? '';
  const words = [...named, ...wordsOf(scope)];
  return { text, domain: domain.toLowerCase(), name, words, verb, base: baseOf(verb) };
}

export const baseOf = (verb: string): number => BASES.get(verb) ?? 15;

export function listOf(label: string | undefined): string[] {
  return label?.split('\n').filter(Boolean) ?? [];
}

/** Whose behaviour it is. */
export function actorOf(
  labels: Labels<'label:agent.id' | 'label:agent.session' | 'label:user.id'>,
): string | undefined {
  return (labels.get('agent.id') || labels.get('agent.session') || labels.get('user.id'))?.slice(0, 200);
}

export const ACTOR = ['label:agent.id', 'label:agent.session', 'label:user.id'] as const;
