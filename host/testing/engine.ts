import type { PluginManifest } from '#wit/description';
import type { Platform } from '../base/platform.js';
import { loadConfig } from '../config/load.js';
import type { Config, PluginSettings } from '../config/schema.js';
import { Engine, type EngineOptions } from '../engine/engine.js';
import { wanted } from '../judge/grants.js';
import { Plugin } from '../judge/plugin.js';
import { secretHeaders } from '../request/secrets.js';
import type { Guest } from '../sandbox/guest.js';
import { NODE } from '../system/platform.js';

/** An engine with state in memory, around one plugin that is running already and gets all that it asks for. */
export async function engineAround(
  ref: string,
  guest: Guest,
  manifest: PluginManifest,
  { fetch, list, ...options }: EngineOptions & Pick<Platform, 'fetch'> & Pick<Config, 'list'> = {},
): Promise<Engine> {
  const permissions = wanted(manifest.detections, secretHeaders([]));
  const settings = await loadConfig({ plugin: [{ ref, path: ref, permissions }], list, log: { level: 'debug' } });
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
