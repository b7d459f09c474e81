import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CredenceError } from '../base/errors.js';
import type { JsEngine } from '../build/compile.js';
import type { Verdict } from '../judge/types.js';
import type { EventInput } from '../request/types.js';
import type { Limits } from '../sandbox/limits.js';
import { stateFunction } from '../store/scope.js';
import { openBench } from './bench.js';
import { noteCalls, setupFor } from './project.js';
import { compiled } from './running.js';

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
  /** In place of those that `credence.toml` gives the plugin, or the defaults. The source has none but on HTTP. */
  limits?: Partial<Limits>;
  /** Runs the component that this engine compiles. `credence test` names one. Under another runner the source runs. */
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

/**
 * Loads a plugin's entry file for a test, with empty state and a clock that moves only when told.
 *
 * @example
 * const plugin = await loadPlugin(new URL('./plugin.ts', import.meta.url));
 * expect((await plugin.evaluate({ url: '/admin' })).outcome).toBe('restricted');
 */
export async function loadPlugin(entry: string | URL, options: TestOptions = {}): Promise<TestPlugin> {
  const file = typeof entry === 'string' ? resolve(entry) : fileURLToPath(entry);
  const { allowErrors, fetch: answer, time: start = START_TIME, ...given } = options;
  const setup = setupFor(file, given);
  setup.sha256 = setup.engine && (await compiled(file, setup.engine));
  const { engine, logs, usage } = await openBench(setup, answer);
  let time = Number(start);
  const state = (name: string, ...values: unknown[]): unknown =>
    engine.generation.plugins.map(({ plugin }) =>
      stateFunction(engine.store.state, plugin.keyspace, { tenant: '', time })(name, values),
    )[0];

  return {
    async evaluate(event) {
      const logged = logs.length;
      usage.clear();
      const verdict = await engine.evaluate({ time, ...event });
      await engine.idle();
      noteCalls(setup, { time, ...event }, verdict, usage);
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
