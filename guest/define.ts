import { NAME } from '../common/contract.js';
import { canonicalField, checkField, type Field } from '../common/fields.js';
import { type Parsed, parseShape, type Shape } from './option.js';
import type { Detection, Phase, RawConfig } from './types.js';

export const PHASES: readonly Phase[] = ['enrich', 'decide', 'decideResponse', 'feedback'];

const MEMBERS = [
  'name',
  'description',
  'config',
  'reads',
  'when',
  'counters',
  'state',
  'http',
  'env',
  'onError',
  'init',
  ...PHASES,
];

export function checkMembers(value: object, known: readonly string[], what: string): void {
  const keys = Object.keys(value);
  for (let i = 0; i < keys.length; i++) {
    if (keys[i] && !known.includes(keys[i] as string))
      throw new Error(`${what} has the unknown member "${keys[i]}". Use ${known.join(', ')}`);
  }
}

/**
 * Defines one detection. A plugin's default export is one of these, or an array of them.
 *
 * @example
 * export default defineDetection({
 *   name: 'debug-header',
 *   reads: ['header:x-debug'],
 *   decide({ request }) {
 *     if (request.header('x-debug') === 'on') return { decision: restrict(0.9), tags: ['debug'] };
 *   },
 * });
 */
export function defineDetection<const R extends Field = never, S extends Shape | undefined = undefined>(
  detection: Detection<R, S>,
): Detection {
  const { name, reads = [] } = detection;
  if (typeof name !== 'string' || !NAME.test(name)) {
    throw new Error(`a detection is named ${JSON.stringify(name)}. Use 1 to 64 letters, digits, ".", "_" or "-"`);
  }
  checkMembers(detection, MEMBERS, `detection "${name}"`);
  if (!detection.init && !PHASES.some((phase) => typeof detection[phase] === 'function')) {
    throw new Error(`detection "${name}" has no handler. Add one of ${PHASES.join(', ')}`);
  }
  const { onError = 0 } = detection;
  if (onError !== 'abstain' && onError !== 'restrict' && !(typeof onError === 'number' && onError >= 0 && onError <= 1))
    throw new Error(`detection "${name}" has an onError that is not 'abstain', 'restrict' or a number from 0 to 1`);
  if (typeof reads !== 'function') for (const field of reads) checkField(canonicalField(field));
  return detection as unknown as Detection;
}

/** Detections that a plugin makes from its config. */
export interface DetectionMaker<S extends Shape = Shape> {
  config: S;
  /** Runs when the plugin loads. A throw refuses the config. */
  detections(config: Parsed<S>): Detection[];
}

/**
 * Defines a plugin whose detections depend on its config, such as one for each item of a list. It is the whole default export.
 *
 * @example
 * export default defineDetections({
 *   config: { paths: option.list(option.string()) },
 *   detections: ({ paths }) => paths.map((path, at) => defineDetection({ name: `path-${at}`, … })),
 * });
 */
export function defineDetections<S extends Shape>(maker: DetectionMaker<S>): DetectionMaker {
  checkMembers(maker, ['config', 'detections'], 'defineDetections');
  if (typeof maker.detections !== 'function' || !maker.config)
    throw new Error('defineDetections needs `config`, and a function `detections`');
  return maker as unknown as DetectionMaker;
}

function checked(detections: Detection[]): Detection[] {
  const names = new Set<string>();
  for (const detection of detections) {
    const { name } = defineDetection(detection);
    if (names.has(name)) throw new Error(`two detections are named "${name}". Rename one`);
    names.add(name);
  }
  return detections;
}

/** What a plugin's default export comes to. */
export interface Definition {
  /** Whatever has a `config` of options. */
  configurables: { config?: Shape }[];
  detections(raw: RawConfig): Detection[];
}

export function definitionOf(exported: unknown): Definition {
  const maker = exported as DetectionMaker | undefined;
  if (typeof maker?.detections === 'function')
    return {
      configurables: [maker],
      detections: (raw) => checked(maker.detections(parseShape(maker.config, raw, 'config'))),
    };
  const detections = [exported ?? []].flat(2) as Detection[];
  if (detections.length === 0 || detections.some((detection) => typeof detection !== 'object' || !detection))
    throw new Error('the default export must be a detection from defineDetection, or an array of them');
  checked(detections);
  return { configurables: detections, detections: () => detections };
}
