import { doors } from '../config/doors.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { type Deployment, pin } from '../engine/loader.js';
import { readerOf } from '../engine/source.js';
import type { FileWatch } from '../system/watch.js';
import { withWatchBuild } from './watch-build.js';

/** What is read once, when the store and the doors are opened. */
export function fixedAtStart({
  store,
  serve,
  proxy,
  forward_auth,
  envoy,
  haproxy,
  admin,
  api,
}: Deployment): Record<string, unknown> {
  const listeners = api && [api.listen, api.grpc_listen, api.tls, api.keys, api.recaptcha.leaked_credentials];
  return {
    store,
    serve,
    proxy,
    forward_auth,
    envoy,
    haproxy,
    admin,
    'api listeners, keys and leaked_credentials': listeners,
  };
}

/** The first part of a TOML file is valid TOML too, and applying it would take plugins away. */
export function looksCutShort(before: Deployment, now: Deployment): boolean {
  const doorsOf = (deployment: Deployment): number =>
    Object.keys(doors).filter((door) => Reflect.get(deployment, door)).length;
  return doorsOf(now) < doorsOf(before) || (before.plugin.length > 0 && now.plugin.length + doorsOf(now) === 0);
}

/** Notes each file before reading it, so that no change between the two is missed. */
export async function read(source: string | Config, files: FileWatch, followsBuilds: boolean): Promise<Deployment> {
  const settings = await loadConfig(source, (file) => files.note(file));
  for (const file of settings.plugin.flatMap((plugin) => readerOf(plugin).file ?? [])) files.note(file);
  for (const file of [settings.geo?.path ?? []].flat()) files.note(file);
  return {
    ...settings,
    plugin: await Promise.all(
      settings.plugin.map(async (plugin) =>
        pin(followsBuilds ? await withWatchBuild(plugin, files) : plugin, settings),
      ),
    ),
    shadows: [],
  };
}
