import { resolve } from 'node:path';
import type { Config, PluginConfig } from './config/schema.js';
import { Deployer } from './engine/deployer.js';
import { Engine, type EngineOptions } from './engine/engine.js';
import { report } from './engine/feedback.js';
import { type PluginStatus, pluginStatus } from './engine/status.js';
import type { EventInput, Verdict } from './engine/types.js';
import { CredenceError } from './errors.js';
import type { LogDestination } from './log.js';

export interface HostOptions {
  /** Reloads when the config file, an include or a plugin's file changes. Off by default. */
  watch?: boolean;
  /** Takes the log, a line of JSON at a time, and then gets a line for each verdict too. The default is stderr. */
  log?: LogDestination;
}

/** A component's path, or any keys of its `[[plugin]]` entry. Relative paths start at the working folder. */
export type PluginChange = string | Partial<Omit<PluginConfig, 'ref'>>;

/** Each change either takes effect whole, or rejects and changes nothing. */
export interface Host {
  evaluate(event: EventInput): Promise<Verdict>;
  /**
   * Tells the plugins what came of a recorded verdict: `success`, `failure`, `fraud`, `chargeback` or
   * `legitimate`. Resolves to false if the record does not hold that id.
   */
  report(id: string, kind: string): Promise<boolean>;
  /** Replaces a plugin, or changes its settings. */
  swap(ref: string, change: PluginChange): Promise<void>;
  /** Applies what has changed in the config: the one it was created with, or the one given. */
  reload(config?: string | Config): Promise<void>;
  /** Runs a candidate beside the live plugin, with no say in verdicts. `plugins` shows how they differ. */
  shadow(ref: string, change: PluginChange): Promise<void>;
  /** Makes a plugin's shadow the live version. */
  promote(ref: string): Promise<void>;
  /** Drops a plugin's shadow, or if it has none, undoes the plugin's last change. */
  rollback(ref: string): Promise<void>;
  plugins(): PluginStatus[];
  /** Waits for feedback and pending writes, and closes the store. */
  close(): Promise<void>;
}

const engines = new WeakMap<Host, Engine>();

export function engineOf(host: Host): Engine {
  const engine = engines.get(host);
  if (!engine) throw new CredenceError('BAD_ARGUMENT', 'this needs a host. Pass what `await createHost(...)` returns');
  return engine;
}

export async function startHost(config: string | Config, options: EngineOptions & HostOptions): Promise<Host> {
  const engine = new Engine(options);
  const deployer = await Deployer.start(config, engine.log, () => engine).catch(async (error) => {
    await engine.close();
    throw error;
  });
  if (options.watch) deployer.watch();
  const keysOf = (change: PluginChange): object => (typeof change === 'string' ? { path: change } : change);
  const host: Host = {
    evaluate: (event) => engine.evaluate(event),
    async report(id, kind) {
      const recorded = await engine.record?.find(id);
      if (recorded) await report(engine, recorded, kind);
      return recorded !== undefined;
    },
    swap: (ref, change) => deployer.put(ref, keysOf(change), resolve(), true),
    reload: (next) => deployer.reload(next),
    shadow: (ref, change) => deployer.shadow(ref, keysOf(change), resolve()),
    promote: (ref) => deployer.promote(ref),
    rollback: (ref) => deployer.rollback(ref),
    plugins: () => pluginStatus(engine),
    async close() {
      await deployer.close();
      await engine.close();
    },
  };
  engines.set(host, engine);
  return host;
}

/**
 * Loads a config and its plugins. It opens no door, and does not keep the process alive.
 *
 * @example
 * const host = await createHost({ plugin: [{ ref: 'web', path: 'builtin:web' }] });
 * const { outcome } = await host.evaluate({ url: 'https://example.com/?id=1', ip: '192.0.2.1' });
 */
export function createHost(config: string | Config, { watch, log }: HostOptions = {}): Promise<Host> {
  return startHost(config, { watch, log, verdicts: log ? 'all' : 'none' });
}
