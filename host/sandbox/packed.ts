import type { Phase, PluginManifest } from '#wit/description';
import type { Label } from '#wit/types';
import { ABSTAIN } from '../../common/decision/mass.js';
import { ALL_READ, BETWEEN_PARTS, type Layout, PACKED_FORMAT, PACKED_LABEL, TRACE } from '../../common/packed.js';
import type { Run, Task } from './task.js';

const SILENCE = Object.freeze({ labels: [], decision: ABSTAIN, tags: [] });
const BETWEEN_NAMES = '\x1e';

/** Gives the one field of a packed call, or undefined if a text holds a separator. Such calls are made as they are. */
export type Packer = (
  phase: Phase,
  calls: readonly Pick<Task, 'index' | 'fields'>[],
  isTraced?: boolean,
) => Label | undefined;

/** Calls that have a field in common share its value. */
export const pack: Packer = (phase, calls, isTraced) => {
  const [names, values]: [string[], string[]] = [[], []];
  const layout: Layout = [phase, isTraced ? 1 : 0, names];
  const places = new Map<string, number>();
  for (const { index, fields } of calls) {
    const call = [index];
    for (const { 0: name, 1: value } of fields) {
      let at = places.get(name);
      // Under an exclusion, two detections may see one field differently.
      if (at === undefined || values[at] !== value) {
        if (value.includes(BETWEEN_PARTS)) return undefined;
        at = values.push(value) - 1;
        names.push(name.toWellFormed());
        places.set(name, at);
      }
      call.push(at);
    }
    layout.push(call);
  }
  return [JSON.stringify(layout), values.join(BETWEEN_PARTS)];
};

const packInFirstFormat: Packer = (phase, calls) => {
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
  return [phase, text];
};

/** For the format that a plugin takes, if any. */
export function packerFor({ labels }: PluginManifest): Packer | undefined {
  const format = labels.find(([name]) => name === PACKED_LABEL)?.[1];
  return format === PACKED_FORMAT ? pack : format === '1' ? packInFirstFormat : undefined;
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

/** Which of its fields the call at this position has read. All, unless the plugin says. */
export function fieldsReadBy(answers: Label[], position: number): number {
  const last = answers.at(-1);
  const bits = last?.[0] === TRACE ? last[1].split(',', position + 1)[position] : undefined;
  return bits && /^\d{1,10}$/.test(bits) ? Number(bits) & ALL_READ : ALL_READ;
}
