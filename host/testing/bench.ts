import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { PluginManifest } from '#wit/description';
import { CredenceError, messageOf } from '../base/errors.js';
import { after } from '../base/maybe.js';
import type { JsEngine } from '../build/compile.js';
import type { Config } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import type { Guest } from '../sandbox/guest.js';
import type { Limits } from '../sandbox/limits.js';
import type { Usage } from '../sandbox/task.js';
import { cacheFolder } from '../translate/cache.js';
import { engineAround, type Tuning } from './engine.js';
import { fromComponent, fromSource, type Running } from './running.js';

/** All that it takes to load a plugin for a test, as plain data. */
export interface Setup extends Pick<Tuning, 'on_error' | 'detections'>, Pick<Config, 'inspect'> {
  file: string;
  engine?: JsEngine;
  /** Of the component that the engine has compiled. Without one, the source runs. */
  sha256?: string;
  config: Record<string, unknown>;
  env: Record<string, string>;
  lists: Record<string, string[]>;
  limits: Limits;
}

export interface Bench {
  engine: Engine;
  manifest: PluginManifest;
  logs: string[];
  /** By detection, the most that a run has used since this was cleared. */
  usage: Map<string, Usage>;
}

export function most(one: Usage, other: Usage = one): Usage {
  const greater = (key: keyof Usage): number => Math.max(one[key], other[key]);
  return {
    fuel: greater('fuel'),
    ticks: greater('ticks'),
    stack_kb: greater('stack_kb'),
    memory_mb: greater('memory_mb'),
  };
}

function measuring({ guest, manifest }: Running, usage: Bench['usage']): Guest {
  return {
    reset: () => guest.reset(),
    run: (task, call, allowance) =>
      after(guest.run(task, call, { ...allowance, measures: true }), (run) => {
        const name = manifest.detections[task.index]?.name;
        if (name && run.usage) usage.set(name, most(run.usage, usage.get(name)));
        return run;
      }),
  };
}

async function listFile([ref, lines]: [string, string[]]): Promise<{ ref: string; path: string }> {
  const path = join(cacheFolder(), `${randomUUID()}.list`);
  await writeFile(path, lines.join('\n'));
  return { ref, path };
}

/** One plugin in an engine of its own. `answer` stands in for the network. */
export async function openBench(
  setup: Setup,
  answer?: (request: Request) => Response | Promise<Response>,
): Promise<Bench> {
  const { file, sha256, config, env, lists, limits, on_error, inspect } = setup;
  const settings = { config: JSON.stringify(config), env, limits };
  const running = await (sha256 ? fromComponent(sha256, settings) : fromSource(file, settings)).catch((cause) => {
    throw cause instanceof CredenceError
      ? cause
      : new CredenceError('BAD_PLUGIN', `${file}: ${messageOf(cause)}`, { cause });
  });
  const [logs, usage]: [string[], Bench['usage']] = [[], new Map()];
  const list = await Promise.all(Object.entries(lists).map(listFile));
  // With a test's own config, the plugin may lack a detection that credence.toml names.
  const detections = Object.fromEntries(
    running.manifest.detections.map(({ name }) => [name, { on_error: setup.detections?.[name]?.on_error }]),
  );
  const engine = await engineAround('plugin', measuring(running, usage), running.manifest, {
    ...{ list, inspect, tuning: { limits, on_error, detections } },
    fetch: answer && (async (url, init) => answer(new Request(url, init))),
    log: { write: (line) => logs.push(JSON.parse(line).text ?? line) },
  }).finally(() => Promise.all(list.map(({ path }) => rm(path))));
  // Detections that shared a run could not be measured apart.
  for (const { plugin } of engine.generation.plugins) plugin.shares.fill(false);
  return { engine, manifest: running.manifest, logs, usage };
}
