import { resolve } from 'node:path';
import type { Config } from './config/schema.js';
import { Deployer } from './deploy/deployer.js';
import { Engine, type EngineOptions } from './engine/engine.js';
import { exclusionStatus } from './engine/status.js';
import { judgeOf, judges } from './judge/registry.js';
import { report } from './record/feedback.js';
import { timeOf } from './request/head.js';
import type { Host, HostOptions, PluginChange } from './types.js';

export const engineOf = (host: Host): Engine => judgeOf(host) as Engine;

export async function startHost(config: string | Config, options: EngineOptions & HostOptions): Promise<Host> {
  const engine = new Engine(options);
  const deployer = await Deployer.start(config, engine.log, () => engine, {
    followsBuilds: options.watch,
    scratch: options.scratch,
  }).catch(async (error) => {
    await engine.close();
    throw error;
  });
  if (options.watch) deployer.watch();
  await deployer.follow();
  const keysOf = (change: PluginChange): object => (typeof change === 'string' ? { path: change } : change);
  const host: Host = {
    evaluate: (event) => engine.evaluate(event),
    async report(id, kind, options) {
      const time = timeOf(options?.time, "a report's time");
      const recorded = await engine.record?.find(id);
      if (recorded) await report(engine, recorded, kind, { time });
      return recorded !== undefined;
    },
    swap: (ref, change) => deployer.byCall.put(ref, keysOf(change), resolve(), true),
    reload: (next) => deployer.reload(next),
    shadow: (ref, change) => deployer.byCall.shadow(ref, keysOf(change), resolve()),
    promote: (ref) => deployer.byCall.promote(ref),
    rollback: (ref) => deployer.byCall.rollback(ref),
    plugins: () => engine.plugins(),
    lists: () => engine.lists.map(({ status }) => status),
    exclusions: () => exclusionStatus(engine),
    async close() {
      await deployer.close();
      await engine.close();
    },
  };
  judges.set(host, engine);
  return host;
}
