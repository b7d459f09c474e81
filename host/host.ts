import { resolve } from 'node:path';
import { CredenceError } from './base/errors.js';
import type { Config } from './config/schema.js';
import { Deployer } from './deploy/deployer.js';
import { Engine, type EngineOptions } from './deploy/engine.js';
import { exclusionStatus, pluginStatus } from './deploy/status.js';
import { report } from './record/feedback.js';
import type { Host, HostOptions, PluginChange } from './types.js';

const engines = new WeakMap<Host, Engine>();

export function engineOf(host: Host): Engine {
  const engine = engines.get(host);
  if (!engine) throw new CredenceError('BAD_ARGUMENT', 'this needs a host. Pass what `await createHost(...)` returns');
  return engine;
}

export async function startHost(config: string | Config, options: EngineOptions & HostOptions): Promise<Host> {
  const engine = new Engine(options);
  const deployer = await Deployer.start(config, engine.log, () => engine, options.watch).catch(async (error) => {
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
    lists: () => engine.lists.map(({ status }) => status),
    exclusions: () => exclusionStatus(engine),
    async close() {
      await deployer.close();
      await engine.close();
    },
  };
  engines.set(host, engine);
  return host;
}
