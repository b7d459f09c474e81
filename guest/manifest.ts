import type * as Wit from '#wit/description';
import type { Label } from '#wit/types';
import { canonicalField, sourceField } from '../common/fields.js';
import { checkMembers, PHASES } from './define.js';
import type { Detection, Phase, RawConfig, When } from './types.js';

const WHEN_MEMBERS = [
  ...['methods', 'actions', 'statuses', 'phases', 'contains', 'mayMatch', 'in'],
  ...['present', 'equals', 'differs', 'lacks', 'above', 'longer', 'within', 'listed'],
];

function witPhase(phase: Phase): Wit.Phase {
  return phase === 'decideResponse' ? 'decide-response' : phase;
}

function searchable(reads: string[]): string[] {
  return reads
    .filter((field) => !/^(?:count|list):/.test(field))
    .flatMap((field) =>
      /^(?:values:)?(?:path$|query$|body$|header:)/.test(field) ? [field, `decoded:${sourceField(field)}`] : [field],
    );
}

function trigger(when: When, reads: string[]): Wit.Condition[] {
  checkMembers(when, WHEN_MEMBERS, '`when`');
  const conditions: Wit.Condition[] = [];
  const add = (test: string, fields: readonly string[], values: readonly unknown[] | undefined): void => {
    if (values) conditions.push({ test, fields: fields.map(canonicalField), values: values.map(String) });
  };
  add(
    'equals',
    ['method'],
    when.methods?.map((method) => method.toUpperCase()),
  );
  add('equals', ['action'], when.actions);
  add('equals', ['status'], when.statuses);
  add('phase', [], when.phases?.map(witPhase));
  add('contains', when.in ?? searchable(reads), when.contains);
  const { mayMatch } = when;
  if (mayMatch && !/^g?$/.test(mayMatch.flags))
    throw new Error('`mayMatch` takes a pattern with no flags. A decoded: field is in lower case already');
  add('may-match', when.in ?? searchable(reads), mayMatch && [mayMatch.source]);
  if (when.present) add('longer', when.present, [0]);
  for (const test of ['equals', 'differs', 'lacks', 'above', 'longer', 'within', 'listed'] as const) {
    for (const [field, values] of Object.entries(when[test] ?? {})) add(test, [field], [values].flat());
  }
  return conditions;
}

function triggers(when: When | readonly When[] | undefined, reads: string[]): Wit.Condition[][] {
  return [when ?? {}].flat().map((one) => trigger(one, reads));
}

/** Its own config keys, down to a table's `limit`. The host offers them to an operator whose visitor it has counted out. */
function configKeys({ config: shape = {} }: Detection, config: RawConfig): Label[] {
  const keys = Object.keys(shape).map((key) => ('limit' in Object(config[key]) ? `${key}.limit` : key));
  return keys.length > 0 ? [['config-keys', keys.join(' ')]] : [];
}

/** A detection as the contract describes it, given its config. */
export function describe(detection: Detection, config: RawConfig): Wit.Detection {
  const configured = <T>(value: T | ((config: RawConfig) => T) | undefined): T | undefined =>
    typeof value === 'function' ? (value as (config: RawConfig) => T)(config) : value;
  const reads = (configured(detection.reads) ?? []).map(canonicalField);
  const given = Object.entries(configured(detection.counters) ?? {});
  const counters = given.map(([name, counter]) => ({
    name,
    by: counter.by.map(canonicalField),
    window: counter.window * 1000,
    phase: witPhase(counter.phase ?? 'decide'),
    triggers: triggers(counter.when, reads),
  }));
  const hasState = detection.state || counters.length > 0;
  const shared = Array.isArray(detection.state) ? [...detection.state] : [];
  return {
    name: detection.name,
    phases: PHASES.filter((phase) => detection[phase]).map(witPhase),
    reads: [
      ...new Set([
        ...reads,
        ...reads.filter((field) => /^(?:raw-|response-)?body$/.test(field)).map((field) => `${field}-truncated`),
        ...counters.map((counter) => `count:${counter.name}`),
      ]),
    ],
    triggers: triggers(configured(detection.when), reads),
    counters,
    capabilities: {
      state: hasState ? shared : undefined,
      http: [...(configured(detection.http) ?? [])],
      env: [...(detection.env ?? [])],
    },
    labels: [
      ...(detection.description ? [['description', detection.description] as Label] : []),
      ...(detection.onError === undefined ? [] : [['on-error', String(detection.onError)] as Label]),
      ...(hasState ? configKeys(detection, config) : []),
      ...given.flatMap(([name, { countsRestricted }]): Label[] =>
        countsRestricted === false ? [['refund', name]] : [],
      ),
    ],
  };
}
