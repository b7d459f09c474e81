import type { PluginManifest } from '#wit/description';
import type { Platform } from '../base/platform.js';
import { loadConfig } from '../config/load.js';
import type { Config, PluginConfig, PluginSettings } from '../config/schema.js';
import { Engine, type EngineOptions } from '../engine/engine.js';
import { wanted } from '../judge/grants.js';
import { Plugin } from '../judge/plugin.js';
import { secretHeaders } from '../request/secrets.js';
import type { Guest } from '../sandbox/guest.js';
import { NODE } from '../system/platform.js';

/** The settings of a plugin that bear on whether a call fails, and on what follows. */
export type Tuning = Pick<PluginConfig, 'limits' | 'on_error' | 'detections'>;

type Surroundings = EngineOptions & Pick<Platform, 'fetch'> & Pick<Config, 'list' | 'inspect'> & { tuning?: Tuning };

/** An engine with state in memory, around one plugin that is running already and gets all that it asks for. */
export async function engineAround(
  ref: string,
  guest: Guest,
  manifest: PluginManifest,
  { fetch, list, inspect, tuning, ...options }: Surroundings = {},
): Promise<Engine> {
  const permissions = wanted(
    manifest.detections,
    secretHeaders((inspect?.secret_headers ?? []).map((name) => name.toLowerCase())),
  );
  const settings = await loadConfig({
    plugin: [{ ref, path: ref, permissions, ...tuning }],
    list,
    inspect,
    log: { level: 'debug' },
  });
  const pinned = { ...(settings.plugin[0] as PluginSettings), hash: '' };
  const engine: Engine = new Engine({
    ...options,
    scratch: true,
    load: async () => new Plugin(pinned, '', guest, manifest, engine.log, { ...NODE, fetch }),
  });
  await engine.stage({ ...settings, plugin: [pinned], shadows: [] });
  engine.commit();
  return engine;
}
