import type { Phase, PluginManifest } from '#wit/description';
import type { Label } from '#wit/types';
import { ABSTAIN } from '../../common/decision/mass.js';
import { BETWEEN_NAMES, BETWEEN_PARTS, PACKED_LABEL } from '../../common/packed.js';
import type { Run, Task } from './task.js';

const SILENCE = Object.freeze({ labels: [], decision: ABSTAIN, tags: [] });

export const takesPacked = ({ labels }: PluginManifest): boolean =>
  labels.some(([name, value]) => name === PACKED_LABEL[0] && value === PACKED_LABEL[1]);

/** Undefined if a field holds one of the separators. Such a call is made as it is. */
export function pack(calls: readonly Pick<Task, 'index' | 'fields'>[]): string | undefined {
  let text = '';
  for (const { index, fields } of calls) {
    let names = '';
    let values = '';
    for (const { 0: name, 1: value } of fields) {
      if (value.includes(BETWEEN_PARTS) || name.includes(BETWEEN_PARTS) || name.includes(BETWEEN_NAMES))
        return undefined;
      names += name + BETWEEN_NAMES;
      values += value + BETWEEN_PARTS;
    }
    text += index + BETWEEN_PARTS + names + BETWEEN_PARTS + values;
  }
  return text;
}

function outputIn(json: string): { labels: Label[]; decision: object; tags: string[] } {
  const parsed: unknown = JSON.parse(json);
  if (!Array.isArray(parsed) || !parsed.every((part) => typeof part === 'string'))
    throw new Error('a packed result is not a list of strings');
  const [accepted, restricted, unknown, tagCount] = parsed.slice(0, 4).map(Number);
  const rest = parsed.slice(4).map((part) => part.toWellFormed());
  const tags = rest.splice(0, tagCount);
  const labels = Array.from({ length: rest.length >> 1 }, (_, at) => rest.slice(2 * at, 2 * at + 2) as Label);
  return { labels, decision: { accepted, restricted, unknown }, tags };
}

/** What the call at this position would have given by itself. */
export function unpack(phase: Phase, answers: Label[], position: number): Pick<Run, 'value' | 'error'> {
  // They come in order, so however many a plugin gives, few are looked at.
  const answer = answers.slice(0, position + 1).find(([name]) => Number.parseInt(name.slice(0, 4), 10) === position);
  if (answer?.[0].endsWith('!')) return { error: answer[1] };
  const output = answer ? outputIn(answer[1]) : SILENCE;
  return { value: phase === 'enrich' ? output.labels : output };
}
