import type { HandlerOutput, Label } from '#wit/types';
import { RETRY_LABEL } from '../common/contract.js';
import { ABSTAIN } from '../common/decision/mass.js';
import { EVIDENCE_LABEL, type Evidence, MAX_EVIDENCE, MAX_EXCERPT_LENGTH } from '../common/places.js';
import { checkMembers } from './define.js';
import { text } from './services.js';
import type { Output, Phase } from './types.js';

const MEMBERS = ['decision', 'tags', 'labels', 'evidence', 'retryAfter'];

export function lowerLabels(labels: Output['labels']): Label[] {
  if (!labels) return [];
  const entries: [string, unknown][] = Array.isArray(labels) ? labels : Object.entries(labels);
  const lowered: Label[] = [];
  // Taking an array apart by a pattern would run an iterator, which the engines interpret.
  for (let i = 0; i < entries.length; i++) {
    const entry = entries[i] as [string, unknown];
    if (entry[1] !== undefined) lowered.push([text(entry[0]), text(entry[1])]);
  }
  return lowered;
}

function lowerEvidence(evidence: readonly Evidence[]): Label[] {
  return [evidence]
    .flat()
    .slice(0, MAX_EVIDENCE)
    .map(({ field, excerpt = '' }) => {
      const shown = String(excerpt).slice(0, MAX_EXCERPT_LENGTH).replaceAll('\0', '\u2400');
      return [EVIDENCE_LABEL, text(`${field}\0${shown}`)];
    });
}

// StarlingMonkey interprets its own `flat` and `map`, at several times the cost of a loop.
function lowerTags(given: unknown): string[] {
  if (!Array.isArray(given)) return [text(given)];
  const tags: string[] = [];
  for (let i = 0; i < given.length; i++) tags.push(text(given[i]));
  return tags;
}

export function lowerOutput(output: Output | undefined): HandlerOutput {
  if (!output) return { labels: [], decision: ABSTAIN, tags: [] };
  // The host judges the numbers. Here they only have to be numbers, or the bindings would trap.
  const { accepted, restricted, unknown } = output.decision ?? ABSTAIN;
  const labels = lowerLabels(output.labels);
  if (output.retryAfter !== undefined) labels.push([RETRY_LABEL, text(output.retryAfter)]);
  return {
    labels: output.evidence ? labels.concat(lowerEvidence(output.evidence)) : labels,
    decision: { accepted: Number(accepted), restricted: Number(restricted), unknown: Number(unknown) },
    tags: lowerTags(output.tags ?? []),
  };
}

export function checkOutput(output: unknown): Output | undefined {
  if (output === undefined || output === null) return undefined;
  if (typeof output !== 'object')
    throw new Error(`a handler returned a ${typeof output}. Return { decision } or nothing`);
  checkMembers(output, MEMBERS, "the handler's result");
  return output;
}

/** As the answer to a packed call. */
export function packOutput(output: Output | undefined, phase: Phase): string {
  const { decision, tags, labels } = lowerOutput(phase === 'enrich' ? { labels: output?.labels } : output);
  const parts = [`${decision.accepted}`, `${decision.restricted}`, `${decision.unknown}`, `${tags.length}`];
  for (let i = 0; i < tags.length; i++) parts.push(tags[i] as string);
  for (let i = 0; i < labels.length; i++) parts.push((labels[i] as Label)[0], (labels[i] as Label)[1]);
  return JSON.stringify(parts);
}
