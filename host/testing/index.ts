import { hash, randomUUID } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createContext, runInContext } from 'node:vm';
import type { PluginManifest } from '#wit/description';
import { CredenceError, messageOf } from '../base/errors.js';
import { build, type JsEngine } from '../build/build.js';
import { bundle } from '../build/bundle.js';
import type { Verdict } from '../judge/types.js';
import type { EventInput } from '../request/types.js';
import type { Guest } from '../sandbox/guest.js';
import type { GuestSettings } from '../sandbox/imports.js';
import { DEFAULT_LIMITS } from '../sandbox/limits.js';
import { stateFunction } from '../store/scope.js';
import { cacheFolder } from '../translate/cache.js';
import { prepare, start } from '../translate/load.js';
import { directGuest } from './direct.js';
import { engineAround } from './engine.js';

const START_TIME = Date.UTC(2030, 0, 1);

export interface TestOptions {
  /** The plugin's `config` table. */
  config?: Record<string, unknown>;
  env?: Record<string, string>;
  /** The lines of each `[[list]]`, by its ref. */
  lists?: Record<string, string[]>;
  /** Answers the plugin's requests, to the hosts that it declares, in place of the network. A throw is an outage. */
  fetch?(request: Request): Response | Promise<Response>;
  /** Where the fake clock starts. The default is 2030-01-01T00:00:00Z. */
  time?: number | Date;
  /** Runs the compiled component. By default the source runs, unless `credence test --compiled` says otherwise. */
  engine?: JsEngine;
  /** Returns a verdict with a failed vote. By default `evaluate` rejects with the vote's error. */
  allowErrors?: boolean;
}

export interface TestPlugin {
  /** Runs every phase, feedback included, at the fake clock's time. */
  evaluate(event: EventInput): Promise<Verdict>;
  /** Moves the fake clock on. */
  advance(seconds: number): void;
  /** The plugin's values, as its own `state.get` and `state.set` see them. */
  state: { get(key: string): string | undefined; set(key: string, value: string): void };
  /** What the plugin has logged. */
  logs: string[];
}

/** Both engines have one of their own. Node's would be no `Error` in the plugin's context. */
const DOM_EXCEPTION =
  "globalThis.DOMException = class extends Error { constructor(text, name = 'Error') { super(text); this.name = name; } };";

const warned = new Set<string>();

type Running = { guest: Guest; manifest: PluginManifest };

/** A context of its own gives the plugin fresh globals, the fake clock, and none of Node. */
async function fromSource(file: string, settings: GuestSettings): Promise<Running> {
  const { code, locate, warnings } = await bundle(file, 'source');
  for (const warning of warnings.filter((one) => !warned.has(one))) console.warn(warning);
  for (const warning of warnings) warned.add(warning);
  const context = createContext({ atob, btoa });
  const run = runInContext(`${DOM_EXCEPTION} async (__ready) => { 'use strict';\n${code}\n}`, context, {
    filename: 'plugin.js',
    lineOffset: -1,
  });
  const { guest, manifest } = await new Promise<Running>((resolve, reject) =>
    run((start: Parameters<typeof directGuest>[0]) => resolve(directGuest(start, settings))).catch(reject),
  ).catch((error) => {
    const place = locate(String(error?.stack));
    throw place ? new Error(`${error.message} (${place})`) : error;
  });
  // Copies stand in for the component's boundary, and make the results this realm's own.
  return {
    guest: { ...guest, run: (...values) => structuredClone(guest.run(...values)) },
    manifest: structuredClone(manifest),
  };
}

async function fromComponent(file: string, settings: GuestSettings, engine: JsEngine): Promise<Running> {
  const output = join(cacheFolder(), `${hash('sha256', file + engine)}.artifact.wasm`);
  await build(file, output, { engine });
  const booted = await start(
    await prepare(await readFile(output)),
    { ...settings, limits: DEFAULT_LIMITS, isolation: 'instance' },
    { serving: false },
  );
  if (!booted) throw new Error('the cache was damaged, and has been mended. Run the test again');
  return { guest: booted.sandbox, manifest: booted.manifest };
}

async function listFile([ref, lines]: [string, string[]]): Promise<{ ref: string; path: string }> {
  const path = join(cacheFolder(), `${randomUUID()}.list`);
  await writeFile(path, lines.join('\n'));
  return { ref, path };
}

/**
 * Loads a plugin's entry file for a test, with empty state and a clock that moves only when told.
 *
 * @example
 * const plugin = await loadPlugin(new URL('./plugin.ts', import.meta.url));
 * expect((await plugin.evaluate({ url: '/admin' })).outcome).toBe('restricted');
 */
export async function loadPlugin(entry: string | URL, options: TestOptions = {}): Promise<TestPlugin> {
  const {
    config = {},
    env = {},
    engine: compiler = process.env.CREDENCE_TEST_ENGINE as JsEngine | undefined,
    allowErrors,
    fetch: answer,
  } = options;
  const file = typeof entry === 'string' ? resolve(entry) : fileURLToPath(entry);
  const settings = { config: JSON.stringify(config), env };
  const { guest, manifest } = await (compiler
    ? fromComponent(file, settings, compiler)
    : fromSource(file, settings)
  ).catch((cause) => {
    throw cause instanceof CredenceError
      ? cause
      : new CredenceError('BAD_PLUGIN', `${file}: ${messageOf(cause)}`, { cause });
  });
  const logs: string[] = [];
  const list = await Promise.all(Object.entries(options.lists ?? {}).map(listFile));
  const engine = await engineAround('plugin', guest, manifest, {
    list,
    fetch: answer && (async (url, init) => answer(new Request(url, init))),
    log: { write: (line) => logs.push(JSON.parse(line).text ?? line) },
  }).finally(() => Promise.all(list.map(({ path }) => rm(path))));
  let time = Number(options.time ?? START_TIME);
  const state = (name: string, ...values: unknown[]): unknown =>
    engine.generation.plugins.map(({ plugin }) =>
      stateFunction(engine.store.state, plugin.keyspace, { tenant: '', time })(name, values),
    )[0];

  return {
    async evaluate(event) {
      const logged = logs.length;
      const verdict = await engine.evaluate({ time, ...event });
      await engine.idle();
      const failed = verdict.votes.find(({ error }) => error);
      const problem = failed
        ? `detection "${failed.detection}" failed: ${failed.error}`
        : logs.slice(logged).find((line) => line.startsWith('feedback failed'));
      if (problem && !allowErrors) throw new CredenceError('BAD_PLUGIN', problem);
      return verdict;
    },
    advance(seconds) {
      time += seconds * 1000;
    },
    state: {
      get: (key) => state('get', key) as string | undefined,
      set: (key, value) => void state('set', key, value, 0, false),
    },
    logs,
  };
}
