import type { Detection as Described } from '#wit/description';
import type { HandlerOutput, Label, Verdict } from '#wit/types';
import type { Handlers, Imports } from '../common/contract.js';
import { RETRY_LABEL } from '../common/contract.js';
import { ABSTAIN } from '../common/decision/mass.js';
import type { Locations } from '../common/locations.js';
import { EVIDENCE_LABEL, type Evidence, MAX_EVIDENCE, MAX_EXCERPT_LENGTH } from '../common/places.js';
import { checkMembers, defineDetection } from './define.js';
import { connection } from './environment/connection.js';
import { originOf } from './environment/origins.js';
import { settled } from './environment/promise.js';
import { Fields } from './fields.js';
import { describe } from './manifest.js';
import { parseShape, refuseUnknownKeys } from './option.js';
import { createServices, text } from './services.js';
import type { Detection, Output, Phase, RawConfig } from './types.js';
import { LabelsView, ListsView, RequestView, ResponseView } from './views.js';

/** A plugin's entry file. */
export interface PluginModule {
  default?: unknown;
  version?: unknown;
}

interface Configured {
  detection: Detection;
  config: RawConfig;
  described: Described;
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

function lowerLabels(labels: Output['labels']): Label[] {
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

function lowerOutput(output: Output | undefined): HandlerOutput {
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

function checkOutput(output: unknown): Output | undefined {
  if (output === undefined || output === null) return undefined;
  if (typeof output !== 'object')
    throw new Error(`a handler returned a ${typeof output}. Return { decision } or nothing`);
  checkMembers(output, ['decision', 'tags', 'labels', 'evidence', 'retryAfter'], "the handler's result");
  return output;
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

  function guarded<T>(body: () => T, messageLength: number = 350): T {
    try {
      services.reset();
      connection.services = services;
      return body();
    } catch (error) {
      // The bindings return a thrown string as the result's error. A thrown Error would trap.
      throw messageOf(error, locations, messageLength);
    }
  }

  function run(entry: Configured | undefined, phase: Phase, values: Label[], verdict?: Verdict): Output | undefined {
    if (!entry) throw new Error('there is no such detection, or init has not run');
    const fields = new Fields(entry.described.reads, values);
    const context = {
      request: new RequestView(fields),
      response: new ResponseView(fields),
      labels: new LabelsView(fields),
      lists: new ListsView(fields),
      count: (name: string): number => Number(fields.text(`count:${name}`)),
      config: entry.config,
      verdict,
      log,
      env,
      state,
      http,
      now,
      random,
    };
    return checkOutput(settled(() => entry.detection[phase]?.(context as never)));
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
      return { detection, config, described: describe(detection, config) };
    });
    // StarlingMonkey compiles a function when it first runs. Done now, that survives a restore.
    const decide: Detection['decide'] = ({ request }) => ({ decision: ABSTAIN, tags: [request.path] });
    const idle: Detection = { name: 'idle', reads: ['path'], decide };
    lowerOutput(run({ detection: idle, config: raw, described: describe(idle, raw) }, 'decide', []));
  }

  return {
    manifest: () =>
      guarded(() => ({
        version: text(module.version ?? '0.0.0'),
        detections:
          configured?.map((entry) => entry.described) ??
          detections.map((detection) => inspect(detection, JSON.parse(imports.config.get()))),
        labels: configShape(detections),
      })),
    init: () => guarded(init, 900),
    enrich: (index, values) => guarded(() => lowerLabels(run(configured?.[index], 'enrich', values)?.labels)),
    decide: (index, values) => guarded(() => lowerOutput(run(configured?.[index], 'decide', values))),
    decideResponse: (index, values) => guarded(() => lowerOutput(run(configured?.[index], 'decideResponse', values))),
    feedback: (index, values, verdict) => guarded(() => void run(configured?.[index], 'feedback', values, verdict)),
  };
}
