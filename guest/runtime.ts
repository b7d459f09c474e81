import type { Detection as Described } from '#wit/description';
import type { Label, Verdict } from '#wit/types';
import type { Handlers, Imports } from '../common/contract.js';
import { ABSTAIN } from '../common/decision/mass.js';
import { NEEDS_HOST } from '../common/environment.js';
import type { Locations } from '../common/locations.js';
import { BETWEEN_PARTS, type Layout, PACKED, PACKED_FORMAT, PACKED_LABEL, TRACE } from '../common/packed.js';
import { type Definition, definitionOf } from './define.js';
import { connection } from './environment/connection.js';
import { originOf } from './environment/origins.js';
import { settled } from './environment/settled.js';
import { beginCall, fieldsRead, get, type Places, placesOf } from './fields.js';
import { compileSticky } from './find.js';
import { describe } from './manifest.js';
import { parseShape, refuseUnknownKeys } from './option.js';
import { checkOutput, lowerLabels, lowerOutput, packOutput } from './output.js';
import { createServices, text } from './services.js';
import type { Detection, Output, Phase, RawConfig } from './types.js';
import { LabelsView, ListsView, noteHeaders, RequestView, ResponseView } from './views.js';

const MESSAGE_LENGTH = 350;
const MAX_LAYOUTS = 32;

/** A plugin's entry file. */
export interface PluginModule {
  default?: unknown;
  version?: unknown;
}

interface Configured {
  detection: Detection;
  described: Described;
  reads: Places['reads'];
  patterns: Places['patterns'];
  context: { verdict: Verdict | undefined };
}

/** A packed call's layout, made ready to run. */
interface Prepared {
  text: string;
  phase: Phase;
  isTraced: boolean;
  places: Places[];
  handlers: (() => unknown)[];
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

function configShape({ configurables }: Definition): Label[] {
  const options = configurables.flatMap(({ config }) => Object.entries(config ?? {}));
  const shown = options.map(([key, { expects, fallback }]) => [key, { expects, default: fallback }]);
  return shown.length ? [['config', JSON.stringify(Object.fromEntries(shown))]] : [];
}

/** Runs top-level code that the build has put off, since it needs the host. */
function loadLate(load: () => PluginModule): PluginModule {
  connection.isLoading = true;
  try {
    return (settled(() => [load()]) as [PluginModule])[0];
  } finally {
    connection.isLoading = false;
  }
}

/** Implements the contract's `handlers` over a module of detections, or a function that loads one. */
export function createHandlers(
  source: PluginModule | (() => PluginModule),
  imports: Imports,
  locations?: Locations,
): Handlers {
  // A library may have caught the error, and kept a wrong answer.
  if (connection.wasWanted) throw new Error(NEEDS_HOST);
  let module = typeof source === 'function' ? undefined : source;
  let definition = (module && definitionOf(module.default)) as Definition;
  const services = createServices(imports);
  const { log, env, state, http, now, random, reset } = services;
  let configured: Configured[] | undefined;
  const layouts = new Map<string, Prepared>();
  let latest: Prepared | undefined;

  function guarded<T>(body: () => T, messageLength: number = MESSAGE_LENGTH): T {
    try {
      reset();
      connection.services = services;
      if (!module) {
        module = loadLate(source as () => PluginModule);
        definition = definitionOf(module.default);
      }
      return body();
    } catch (error) {
      // The bindings return a thrown string as the result's error. A thrown Error would trap.
      throw messageOf(error, locations, messageLength);
    }
  }

  function configure(detection: Detection, config: RawConfig): Configured {
    const described = describe(detection, config);
    const { reads, triggers } = described;
    const patterns = triggers.flat().flatMap(({ test, values }) => (test === 'may-match' ? values : []));
    noteHeaders(reads);
    if (reads.some((field) => field.startsWith('decoded:'))) patterns.forEach(compileSticky);
    const context = {
      request: new RequestView(),
      response: new ResponseView(),
      labels: new LabelsView(),
      lists: new ListsView(),
      count: (name: string): number => Number(get(`count:${name}`) ?? 0),
      ...{ config, verdict: undefined, log, env, state, http, now, random },
    };
    return { detection, described, reads, patterns, context };
  }

  function entryAt(index: number): Configured {
    const entry = configured?.[index];
    if (!entry) throw new Error('there is no such detection, or init has not run');
    return entry;
  }

  function run(entry: Configured, phase: Phase, values: Label[], verdict?: Verdict): Output | undefined {
    const [names, parts, positions]: [string[], string[], number[]] = [[], [], []];
    for (let i = 0; i < values.length; i++) {
      names[i] = (values[i] as Label)[0];
      parts[i] = (values[i] as Label)[1];
      positions[i] = i;
    }
    beginCall(placesOf(entry, names, positions), parts, false);
    const context = verdict ? { ...entry.context, verdict } : entry.context;
    return checkOutput(settled(() => entry.detection[phase]?.(context as never)));
  }

  /** Most calls have the layout of one before them. */
  function prepare(text: string): Prepared {
    const known = layouts.get(text);
    if (known) return known;
    const layout: Layout = JSON.parse(text);
    const phase = layout[0] === 'decide-response' ? 'decideResponse' : layout[0];
    const prepared: Prepared = { text, phase, isTraced: layout[1] === 1, places: [], handlers: [] };
    for (let i = 3; i < layout.length; i++) {
      const call = layout[i] as number[];
      const entry = entryAt(call[0] as number);
      const { detection, context } = entry;
      const [names, positions]: [string[], number[]] = [[], call.slice(1)];
      for (let at = 0; at < positions.length; at++) names[at] = layout[2][positions[at] as number] as string;
      prepared.places.push(placesOf(entry, names, positions));
      prepared.handlers.push(() => detection[phase]?.(context as never));
    }
    if (layouts.size < MAX_LAYOUTS) layouts.set(text, prepared);
    return prepared;
  }

  /** Makes each of the calls that the host has packed together. A silent one has no answer. */
  function runPacked(layout: string, text: string): Label[] {
    if (latest?.text !== layout) latest = prepare(layout);
    const { isTraced, places, handlers } = latest;
    const parts = text.split(BETWEEN_PARTS);
    const answers: Label[] = [];
    let trace = '';
    connection.services = services;
    for (let position = 0, count = handlers.length; position < count; position++) {
      beginCall(places[position] as Places, parts, isTraced);
      reset();
      try {
        const output = settled(handlers[position] as () => unknown);
        if (output !== undefined) answers.push([`${position}`, packOutput(checkOutput(output), latest.phase)]);
      } catch (error) {
        answers.push([`${position}!`, messageOf(error, locations, MESSAGE_LENGTH)]);
      }
      if (isTraced) trace += `${fieldsRead()},`;
    }
    if (isTraced) answers.push([TRACE, trace]);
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

  function inspectAll(): Described[] {
    const raw: RawConfig = JSON.parse(imports.config.get());
    let detections: Detection[] = [];
    try {
      detections = definition.detections(raw);
    } catch {
      // `init` says what is wrong with the config.
    }
    return detections.map((detection) => inspect(detection, raw));
  }

  function init(): void {
    const raw: RawConfig = JSON.parse(imports.config.get());
    const shapes = definition.configurables.flatMap(({ config }) => (config ? [config] : []));
    if (shapes.length > 0)
      refuseUnknownKeys(raw, [...new Set(shapes.flatMap((shape) => Object.keys(shape)))], 'config');
    const detections = definition.detections(raw);
    configured = detections.map((detection) => {
      const config = detection.config ? parseShape(detection.config, raw, 'config') : raw;
      settled(() => detection.init?.({ config, log, env }));
      return configure(detection, config);
    });
    // StarlingMonkey compiles a function when it first runs. Done now, that survives a restore.
    const decide: Detection['decide'] = ({ request }) => ({ decision: ABSTAIN, tags: [request.path] });
    configured.push(configure({ name: 'idle', reads: ['path'], decide }, raw));
    runPacked(JSON.stringify(['decide', 1, ['path'], [detections.length, 0]] satisfies Layout), '/');
    configured.pop();
    layouts.clear();
    latest = undefined;
  }

  return {
    manifest: () =>
      guarded(() => ({
        version: text(module?.version ?? '0.0.0'),
        detections: configured?.map((entry) => entry.described) ?? inspectAll(),
        labels: [...configShape(definition), [PACKED_LABEL, PACKED_FORMAT]],
      })),
    init: () => guarded(init, 900),
    enrich: (index, values) =>
      index === PACKED
        ? runPacked((values[0] as Label)[0], (values[0] as Label)[1])
        : guarded(() => lowerLabels(run(entryAt(index), 'enrich', values)?.labels)),
    decide: (index, values) => guarded(() => lowerOutput(run(entryAt(index), 'decide', values))),
    decideResponse: (index, values) => guarded(() => lowerOutput(run(entryAt(index), 'decideResponse', values))),
    feedback: (index, values, verdict) => guarded(() => void run(entryAt(index), 'feedback', values, verdict)),
  };
}
