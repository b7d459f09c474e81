import type { Condition, Detection, PluginManifest } from '#wit/description';
import { NAME } from '../../common/contract.js';
import { checkField } from '../../common/fields.js';
import { parseRange } from '../base/address.js';
import { messageOf } from '../base/errors.js';
import { atMost, Tally } from './bounds.js';

const TESTS = ['equals', 'differs', 'contains', 'lacks', 'may-match', 'longer', 'above', 'within', 'listed', 'phase'];
const MAX_WINDOW_MS = 400 * 86_400_000;
export const HOST_PATTERN: RegExp = /^(?:(?:\*\.)?[a-z0-9.-]{1,253}|\[[0-9a-f:]+\])(?::\d{1,5})?$/;
export const ENV_PATTERN: RegExp = /^[A-Za-z_]\w{0,127}$/;

function matching(value: string, pattern: RegExp, what: string): void {
  if (!pattern.test(value)) throw new Error(`${JSON.stringify(value.slice(0, 80))} is not ${what}`);
}

function conditionsOf(detection: Detection): Condition[] {
  return [detection, ...detection.counters].flatMap((owner) => owner.triggers.flat());
}

export function literalsOf(detections: Detection[]): Set<string> {
  return new Set(
    detections
      .flatMap(conditionsOf)
      .flatMap(({ test, values }) => (test === 'contains' || test === 'lacks' ? values : [])),
  );
}

/** The refs of the lists in its conditions, or in those on one field. */
export function listsTestedBy(detection: Detection, field?: string): string[] {
  return conditionsOf(detection).flatMap(({ test, fields, values }) =>
    test === 'listed' && (!field || fields.includes(field)) ? values : [],
  );
}

/** The strength with which a detection asks that its failure restrict. */
export function strengthOnError({ labels }: Detection): number {
  const declared = labels.find(([name]) => name === 'on-error')?.[1] ?? 'abstain';
  return declared === 'abstain' ? 0 : declared === 'restrict' ? 1 : Number(declared);
}

/** Every field that a detection learns anything about. A trigger or a counter reveals a field too. */
export function fieldsOf(detection: Detection): string[] {
  const tested = conditionsOf(detection).flatMap((condition) => condition.fields);
  return [
    ...new Set([
      ...detection.reads,
      ...tested,
      ...listsTestedBy(detection).map((ref) => `list:${ref}`),
      ...detection.counters.flatMap((counter) => counter.by),
    ]),
  ];
}

function checkDetection(detection: Detection): void {
  const { counters, capabilities } = detection;
  const fields = fieldsOf(detection);
  atMost('fields in a detection', Math.max(fields.length, detection.reads.length));
  atMost('phases in a detection', detection.phases.length);
  for (const field of fields) {
    checkField(field);
    if (field.startsWith('count:') && !counters.some(({ name }) => field === `count:${name}`)) {
      throw new Error(`it uses ${field}, but has no such counter`);
    }
  }
  for (const { test, values } of conditionsOf(detection)) {
    if (!TESTS.includes(test)) throw new Error(`this host has no test ${JSON.stringify(test)}. Upgrade Credence`);
    const malformed = test === 'within' && values.find((value) => !parseRange(value));
    if (typeof malformed === 'string')
      throw new Error(`${JSON.stringify(malformed.slice(0, 60))} is not an address or a CIDR range`);
    if ((test === 'above' || test === 'longer') && values.some((value) => Number.isNaN(Number(value)))) {
      throw new Error(`the test "${test}" needs a number`);
    }
  }
  for (const { name, window, by } of counters) {
    matching(name, NAME, 'a counter name');
    if (!(window >= 1 && window <= MAX_WINDOW_MS))
      throw new Error(`counter "${name}" needs a window of up to 400 days`);
    atMost('fields in a counter', by.length);
    if (by.some((field) => /^count:|\*$/.test(field))) throw new Error(`counter "${name}" must count by single fields`);
  }
  if (!(strengthOnError(detection) >= 0 && strengthOnError(detection) <= 1))
    throw new Error('its on-error must be abstain, restrict, or a number from 0 to 1');
  if (counters.length > 0 && !capabilities.state) throw new Error('it has counters, and must declare state');
  const wants = (capabilities.state?.length ?? 0) + capabilities.http.length + capabilities.env.length;
  atMost('capabilities in a detection', wants);
  for (const prefix of capabilities.state ?? []) matching(prefix, /^[\x21-\x7e]{1,64}$/, 'a key prefix');
  for (const host of capabilities.http) matching(host, HOST_PATTERN, 'a lower-case host, such as api.example.com');
  for (const name of capabilities.env) matching(name, ENV_PATTERN, 'a variable name');
}

/** The host does this work itself on each request, outside the meter, so its size is what bounds it. */
function checkSize({ detections, labels }: PluginManifest): void {
  const tally = new Tally();
  tally.add('detections', detections.length);
  for (const detection of detections) {
    tally.add('reads', detection.reads.length);
    tally.add('counters', detection.counters.length);
    for (const { triggers } of [detection, ...detection.counters])
      atMost('triggers in a detection or counter', triggers.length);
    for (const { test, fields, values } of conditionsOf(detection)) {
      tally.add('conditions');
      if (test === 'listed') tally.add('look-ups in lists by conditions', fields.length * values.length);
      for (const source of test === 'may-match' ? values : []) {
        tally.add('patterns in conditions');
        atMost('characters in a pattern', source.length);
      }
      tally.add('fields in conditions', fields.length);
      tally.add('pairs of field and value in conditions', Math.max(1, fields.length) * values.length);
    }
  }
  for (const [name, text] of [labels, ...detections.map((detection) => detection.labels)].flat())
    tally.add("characters in its manifest's labels", name.length + text.length + 1);
  atMost('characters in `contains` literals', [...literalsOf(detections)].join('').length);
}

/** The types are the contract's by now. This checks what types cannot say. */
export function checkManifest(manifest: PluginManifest): PluginManifest {
  const { detections, version } = manifest;
  matching(version, /^[\x20-\x7e]{0,64}$/, 'a version of up to 64 ASCII characters');
  checkSize(manifest);
  const names = new Set<string>();
  for (const detection of detections) {
    matching(detection.name, NAME, 'a detection name');
    if (names.has(detection.name)) throw new Error(`two detections are named "${detection.name}". Rename one`);
    names.add(detection.name);
    try {
      checkDetection(detection);
    } catch (error) {
      throw new Error(`detection "${detection.name}": ${messageOf(error)}`);
    }
  }
  return manifest;
}
