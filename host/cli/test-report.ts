// What `credence test` says after the tests: each detection's share of its limits, and how a visitor could make it fail.

import { relative } from 'node:path';
import type { Detection } from '#wit/description';
import { suggest } from '../base/suggest.js';
import { clip } from '../base/text.js';
import { writtenOnError } from '../judge/plan.js';
import { strengthOnError } from '../sandbox/manifest.js';
import { openBench, type Setup } from '../testing/bench.js';
import { type Findings, probe } from '../testing/probe.js';
import type { Note } from '../testing/project.js';
import { type Cell, paint, print, table } from './terminal.js';

const SHARES = ['fuel', 'stack_kb', 'memory_mb'] as const;

function shareOf(notes: Note[], limit: (typeof SHARES)[number]): Cell {
  const share = notes.reduce((most, { usage, setup }) => Math.max(most, usage[limit] / setup.limits[limit]), 0);
  const text = share < 0.01 ? '<1%' : `${Math.round(Math.min(share, 1) * 100)}%`;
  return share > 0.5 ? { text, style: 'yellow' } : text;
}

function whenItFails(detection: Detection, setup: Setup): 'abstains' | 'restricts' | 'abstains, as it says' {
  const on_error = writtenOnError(detection.name, setup);
  if (on_error ? on_error === 'restrict' : strengthOnError(detection) > 0) return 'restricts';
  return on_error || detection.labels.some(([name]) => name === 'on-error') ? 'abstains, as it says' : 'abstains';
}

function linesFor(name: string, failing: string, { weaknesses, missesPadded }: Findings): string[] {
  const examples = weaknesses.map(({ how, error }) => paint(`  with ${how}: ${clip(error, 140)}`));
  const warning = [
    paint(
      `warning: a visitor can make "${name}" fail. It has no onError, so it then abstains, and the request passes.`,
      'yellow',
    ),
    ...examples,
    "  Add onError: 'restrict' or a strength to it, or onError: 'abstain' if you can do without its vote.",
  ];
  const needs = weaknesses.flatMap(({ how, fuel }) =>
    fuel
      ? paint(
          `note: "${name}" runs out of fuel with ${how}, and ${failing}. If honest requests are that large, set limits.fuel = ${fuel}.`,
        )
      : [],
  );
  const note = [paint(`note: a visitor can make "${name}" fail, and it then ${failing}:`), ...examples];
  const padding = paint(
    `warning: a body that "${name}" restricts passes once it is padded past inspect.body_kb. ` +
      'Check request.bodyTruncated, and restrict what is too long to judge.',
    'yellow',
  );
  const failures = failing === 'abstains' ? warning : note;
  return [...(weaknesses.length > 0 ? failures : []), ...needs, ...(missesPadded ? [padding] : [])];
}

async function reportOn(notes: Note[]): Promise<void> {
  const { setup } = notes[0] as Note;
  const { manifest } = await openBench(setup);
  const [rows, lines]: [Cell[][], string[]] = [[], []];
  const names = manifest.detections.map(({ name }) => name);
  for (const name of Object.keys(setup.detections ?? {}).filter((one) => !names.includes(one)))
    lines.push(
      paint(`note: credence.toml has settings for "${name}", which these tests did not load. ${suggest(name, names)}`),
    );
  for (const detection of manifest.detections) {
    const own = notes.filter((note) => note.detection === detection.name);
    const failing = whenItFails(detection, setup);
    const findings = await probe(detection, own);
    const { weaknesses, tried } = findings;
    const shares = SHARES.map((limit) => (own.length > 0 ? shareOf(own, limit) : '-'));
    const found = weaknesses.length > 0 ? 'some fail' : 'none fails';
    rows.push([detection.name, ...shares, failing, own.length > 0 ? `${tried} tried, ${found}` : 'no test calls it']);
    lines.push(...linesFor(detection.name, failing, findings));
  }
  print(
    paint(
      `${relative('.', setup.file)}, compiled with ${setup.engine}. The most of each limit that a call in the tests used:`,
    ),
    table(['detection', 'fuel', 'stack', 'memory', 'when it fails', 'large and nested requests'], rows),
    lines.join('\n'),
  );
}

export async function report(notes: Note[]): Promise<void> {
  const keyOf = ({ setup }: Note): string => `${setup.file} ${setup.engine}`;
  for (const key of [...new Set(notes.map(keyOf))].sort()) await reportOn(notes.filter((note) => keyOf(note) === key));
}
