import type { HandlerOutput, Label } from '#wit/types';
import { RETRY_LABEL } from '../common/contract.js';
import { ABSTAIN } from '../common/decision/mass.js';
import { EVIDENCE_LABEL, type Evidence, MAX_EVIDENCE, MAX_EXCERPT_LENGTH } from '../common/places.js';
import { checkMembers } from './define.js';
import { text } from './services.js';
import type { Output, Phase } from './types.js';

export function lowerLabels(labels: Output['labels']): Label[] {
  if (!labels) return [];
  const entries: [string, unknown][] = Array.isArray(labels) ? labels : Object.entries(labels);
  return entries.filter(([, value]) => value !== undefined).map(([name, value]) => [text(name), text(value)]);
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

export function lowerOutput(output: Output | undefined): HandlerOutput {
  if (!output) return { labels: [], decision: ABSTAIN, tags: [] };
  // The host judges the numbers. Here they only have to be numbers, or the bindings would trap.
  const { accepted, restricted, unknown } = output.decision ?? ABSTAIN;
  const labels = lowerLabels(output.labels);
  if (output.retryAfter !== undefined) labels.push([RETRY_LABEL, text(output.retryAfter)]);
  return {
    labels: output.evidence ? labels.concat(lowerEvidence(output.evidence)) : labels,
    decision: { accepted: Number(accepted), restricted: Number(restricted), unknown: Number(unknown) },
    tags: [output.tags ?? []].flat().map(text),
  };
}

export function checkOutput(output: unknown): Output | undefined {
  if (output === undefined || output === null) return undefined;
  if (typeof output !== 'object')
    throw new Error(`a handler returned a ${typeof output}. Return { decision } or nothing`);
  checkMembers(output, ['decision', 'tags', 'labels', 'evidence', 'retryAfter'], "the handler's result");
  return output;
}

/** As the answer to a packed call. */
export function packOutput(output: Output | undefined, phase: Phase): string {
  const { decision, tags, labels } = lowerOutput(phase === 'enrich' ? { labels: output?.labels } : output);
  const numbers = [`${decision.accepted}`, `${decision.restricted}`, `${decision.unknown}`, `${tags.length}`];
  return JSON.stringify(numbers.concat(tags, ...labels));
}
