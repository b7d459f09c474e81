import type { Detection as Described } from '#wit/description';
import type { Label, Verdict } from '#wit/types';
import type { Handlers, Imports } from '../common/contract.js';
import { ABSTAIN } from '../common/decision/mass.js';
import type { Locations } from '../common/locations.js';
import { BETWEEN_NAMES, BETWEEN_PARTS, PACKED, PACKED_LABEL } from '../common/packed.js';
import { defineDetection } from './define.js';
import { connection } from './environment/connection.js';
import { originOf } from './environment/origins.js';
import { settled } from './environment/promise.js';
import { Fields } from './fields.js';
import { describe } from './manifest.js';
import { parseShape, refuseUnknownKeys } from './option.js';
import { checkOutput, lowerLabels, lowerOutput, packOutput } from './output.js';
import { createServices, text } from './services.js';
import type { Detection, Output, Phase, RawConfig } from './types.js';
import { LabelsView, ListsView, RequestView, ResponseView } from './views.js';

const MESSAGE_LENGTH = 350;

/** A plugin's entry file. */
export interface PluginModule {
  default?: unknown;
  version?: unknown;
}

interface Configured {
  detection: Detection;
  described: Described;
  fields: Fields;
  context: { verdict: Verdict | undefined };
  /** The names of its fields, as the last packed call gave them. */
  packedNames: string | undefined;
}

function detectionsOf(module: PluginModule): Detection[] {
  const detections = [module.default ?? []].flat(2) as Detection[];
  if (detections.length === 0 || detections.some((detection) => typeof detection !== 'object' || !detection)) {
    throw new Error('the default export must be a detection from defineDetection, or an array of them');
  }
  const names = new Set<string>();
  for (const detection of detections) {
    const { name } = defineDetection(detection);
    if (names.has(name)) throw new Error(`two detections are named "${name}". Rename one`);
    names.add(name);
  }
  return detections;
}

/** The host keeps 500 characters of a vote's error, and the author's line must be among them. */
function messageOf(error: unknown, locations: Locations | undefined, length: number): string {
  let [message, origin] = ['it threw a value that has no text', undefined as string | undefined];
  try {
    origin = locations && originOf(error, locations);
    message = text(error instanceof Error ? error.message : error).slice(0, length);
    if (error instanceof Error && error.name !== 'Error') message = `${text(error.name)}: ${message}`;
  } catch {
    // It keeps the message above.
  }
  return text(origin ? `${message} (${origin})` : message);
}

function configShape(detections: Detection[]): Label[] {
  const options = detections.flatMap((detection) => Object.entries(detection.config ?? {}));
  const shown = options.map(([key, { expects, fallback }]) => [key, { expects, default: fallback }]);
  return shown.length ? [['config', JSON.stringify(Object.fromEntries(shown))]] : [];
}

/** Implements the contract's `handlers` over a module of detections. */
export function createHandlers(module: PluginModule, imports: Imports, locations?: Locations): Handlers {
  const detections = detectionsOf(module);
  const services = createServices(imports);
  const { log, env, state, http, now, random } = services;
  let configured: Configured[] | undefined;

  function guarded<T>(body: () => T, messageLength: number = MESSAGE_LENGTH): T {
    try {
      services.reset();
      connection.services = services;
      return body();
    } catch (error) {
      // The bindings return a thrown string as the result's error. A thrown Error would trap.
      throw messageOf(error, locations, messageLength);
    }
  }

  function configure(detection: Detection, config: RawConfig): Configured {
    const described = describe(detection, config);
    const fields = new Fields(described.reads);
    const context = {
      request: new RequestView(fields),
      response: new ResponseView(fields),
      labels: new LabelsView(fields),
      lists: new ListsView(fields),
      count: (name: string): number => Number(fields.get(`count:${name}`) ?? 0),
      ...{ config, verdict: undefined, log, env, state, http, now, random },
    };
    return { detection, described, fields, context, packedNames: undefined };
  }

  function entryAt(index: number): Configured {
    const entry = configured?.[index];
    if (!entry) throw new Error('there is no such detection, or init has not run');
    return entry;
  }

  function run(entry: Configured, phase: Phase, values: Label[], verdict?: Verdict): Output | undefined {
    const [names, parts] = [values.map((label) => label[0]), values.map((label) => label[1])];
    Object.assign(entry.fields, { names, parts, start: 0, known: undefined });
    entry.packedNames = undefined;
    const context = verdict ? { ...entry.context, verdict } : entry.context;
    return checkOutput(settled(() => entry.detection[phase]?.(context as never)));
  }

  /** Makes each of the calls that the host has packed into one text. A silent one has no answer. */
  function runPacked(label: Label): Label[] {
    const phase = (label[0] === 'decide-response' ? 'decideResponse' : label[0]) as Phase;
    const parts = label[1].split(BETWEEN_PARTS);
    const answers: Label[] = [];
    let entry: Configured;
    const handler = (): unknown => entry.detection[phase]?.(entry.context as never);
    connection.services = services;
    for (let at = 0, position = 0; at < parts.length - 1; position++) {
      entry = entryAt(+(parts[at] as string));
      const { fields } = entry;
      if (entry.packedNames !== parts[at + 1]) {
        entry.packedNames = parts[at + 1] as string;
        fields.names = entry.packedNames.split(BETWEEN_NAMES).slice(0, -1);
      }
      fields.parts = parts;
      fields.start = at + 2;
      fields.known = undefined;
      at += 2 + fields.names.length;
      try {
        services.reset();
        const output = settled(handler);
        if (output !== undefined) answers.push([`${position}`, packOutput(checkOutput(output), phase)]);
      } catch (error) {
        answers.push([`${position}!`, messageOf(error, locations, MESSAGE_LENGTH)]);
      }
    }
    return answers;
  }

  /** Before `init` the manifest is for inspection, and a required value that is missing is no error. */
  function inspect(detection: Detection, raw: RawConfig): Described {
    const config: Record<string, unknown> = { ...raw };
    try {
      return describe(detection, Object.assign(config, parseShape(detection.config ?? {}, raw, 'config')));
    } catch (error) {
      if (!detection.config) throw error;
      const fixed = Object.entries(detection).filter(
        ([key, value]) => typeof value !== 'function' || !/^(reads|when|counters|http)$/.test(key),
      );
      return describe(Object.fromEntries(fixed) as Detection, config);
    }
  }

  function init(): void {
    const raw: RawConfig = JSON.parse(imports.config.get());
    if (detections.some((detection) => detection.config)) {
      const known = detections.flatMap((detection) => Object.keys(detection.config ?? {}));
      refuseUnknownKeys(raw, [...new Set(known)], 'config');
    }
    configured = detections.map((detection) => {
      const config = detection.config ? parseShape(detection.config, raw, 'config') : raw;
      settled(() => detection.init?.({ config, log, env }));
      return configure(detection, config);
    });
    // StarlingMonkey compiles a function when it first runs. Done now, that survives a restore.
    const decide: Detection['decide'] = ({ request }) => ({ decision: ABSTAIN, tags: [request.path] });
    configured.push(configure({ name: 'idle', reads: ['path'], decide }, raw));
    runPacked(['decide', [detections.length, `path${BETWEEN_NAMES}`, '/', ''].join(BETWEEN_PARTS)]);
    configured.pop();
  }

  return {
    manifest: () =>
      guarded(() => ({
        version: text(module.version ?? '0.0.0'),
        detections:
          configured?.map((entry) => entry.described) ??
          detections.map((detection) => inspect(detection, JSON.parse(imports.config.get()))),
        labels: [...configShape(detections), PACKED_LABEL],
      })),
    init: () => guarded(init, 900),
    enrich: (index, values) =>
      index === PACKED
        ? runPacked(values[0] as Label)
        : guarded(() => lowerLabels(run(entryAt(index), 'enrich', values)?.labels)),
    decide: (index, values) => guarded(() => lowerOutput(run(entryAt(index), 'decide', values))),
    decideResponse: (index, values) => guarded(() => lowerOutput(run(entryAt(index), 'decideResponse', values))),
    feedback: (index, values, verdict) => guarded(() => void run(entryAt(index), 'feedback', values, verdict)),
  };
}
