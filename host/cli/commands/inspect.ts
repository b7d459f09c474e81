import type { Detection } from '#wit/description';
import { CredenceError, messageOf } from '../../base/errors.js';
import { clip } from '../../base/text.js';
import { missingGrants, wanted } from '../../judge/grants.js';
import { secretHeaders } from '../../request/secrets.js';
import { DEFAULT_LIMITS } from '../../sandbox/limits.js';
import { fieldsOf } from '../../sandbox/manifest.js';
import { hashOf, readManifest } from '../../translate/load.js';
import { componentAt } from '../component.js';
import { type Cost, costOf } from '../cost.js';
import { jsonText, paint, print, table } from '../terminal.js';

function triggerText({ triggers }: Detection): string {
  if (triggers.length === 0) return 'never, with an empty config';
  const texts = triggers.map((conditions) =>
    conditions
      .map(({ test, fields, values }) =>
        `${fields.join('|')} ${test} ${values.length > 4 ? `(${values.length} values)` : values.join('|')}`.trim(),
      )
      .join(' and '),
  );
  return texts.includes('') ? 'always' : clip(texts.join('; or '), 300);
}

function describe(detection: Detection): string {
  const { name, phases, labels, counters, capabilities } = detection;
  const facts = {
    phases: phases.join(', '),
    reads: fieldsOf(detection).join(', '),
    when: triggerText(detection),
    counts: counters
      .map((counter) => `${counter.name} by ${counter.by.join(', ')} over ${counter.window / 1000} s`)
      .join('; '),
    state: capabilities.state && ['its own keys', ...capabilities.state].join(', '),
    http: capabilities.http.join(', '),
    env: capabilities.env.join(', '),
  };
  const lines = Object.entries(facts).flatMap(([key, text]) => (text ? [`  ${key.padEnd(7)}${paint(text)}`] : []));
  const description = clip(new Map(labels).get('description') ?? '', 200);
  return [`${paint(name, 'bold')}  ${paint(description)}`.trimEnd(), ...lines].join('\n');
}

function configRows(shape: string = '{}'): string[][] {
  try {
    const keys = Object.entries<{ expects: string; default?: unknown }>(JSON.parse(shape)).slice(0, 256);
    return keys.map(([key, option]) => [
      clip(key, 64),
      clip(JSON.stringify(option.default) ?? '', 40),
      clip(String(option.expects), 120),
    ]);
  } catch {
    return [];
  }
}

function costText({ everyRequest, problem }: Cost): string {
  const unmeasured =
    problem && `Its cost was not measured, since it does not start with an empty config: ${paint(clip(problem, 300))}`;
  if (everyRequest.length === 0) return unmeasured ?? 'An ordinary request calls none of its detections.';
  const rows = everyRequest.map(({ detection, microseconds }) => [detection, `${microseconds ?? 'not run'}`]);
  return [
    table(['called on every request', 'µs a request'], rows),
    unmeasured,
    "Each was timed by itself on a browser's GETs, uncached. Detections that run together cost less than their sum.",
    'A result is cached by the fields that were read. To spare the other calls, give each a narrower `when`.',
  ]
    .filter(Boolean)
    .join('\n');
}

export async function inspect(file: string, options: { json?: boolean }): Promise<void> {
  const fail = (error: unknown): never => {
    throw new CredenceError('BAD_PLUGIN', `${file}: ${messageOf(error)}`);
  };
  const component = await componentAt(file);
  const { version, detections, labels, memoryMb, contract } = await readManifest(component).catch(fail);
  const wants = wanted(detections, secretHeaders([]));
  const facts = {
    version,
    sha256: await hashOf(component),
    bytes: component.length,
    contract: `credence:plugin@${contract}`,
  };
  const limits = memoryMb > DEFAULT_LIMITS.memory_mb ? { memory_mb: memoryMb } : {};
  const cost = await costOf(file, detections, Math.max(memoryMb, DEFAULT_LIMITS.memory_mb));
  if (options.json) return print(jsonText({ ...facts, wants, limits, detections, cost }, 2));
  const grants = missingGrants(wants, { read: [], http: [], env: [] }).map(({ line }) => `  ${paint(line, 'yellow')}`);
  const settings = configRows(new Map(labels).get('config'));
  print(
    Object.entries(facts)
      .map(([key, value]) => `${key.padEnd(10)}${paint(String(value))}`)
      .join('\n'),
    ...detections.map(describe),
    settings.length > 0 && table(['config', 'default', 'expects'], settings),
    costText(cost),
    grants.length > 0 ? `It needs these grants:\n${grants.join('\n')}` : 'It needs no grants.',
    limits.memory_mb !== undefined &&
      `It is too large for the default limits, and needs:\n  ${paint(`limits.memory_mb = ${memoryMb}`, 'yellow')}`,
  );
}
