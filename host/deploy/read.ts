import { doorsOf } from '../config/doors.js';
import { loadConfig } from '../config/load.js';
import type { Config, Settings } from '../config/schema.js';
import type { Deployment } from '../engine/loader.js';
import { readerOf } from '../engine/source.js';
import { FileWatch } from '../system/watch.js';
import type { Tags } from './fleet/tags.js';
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
  const open = doorsOf(now).length;
  return open < doorsOf(before).length || (before.plugin.length > 0 && now.plugin.length + open === 0);
}

/** Reads a config and its plugins. Each file is noted before it is read, so that no change between the two is missed. */
export class Files {
  readonly watch: FileWatch = new FileWatch();
  readonly #followsBuilds: boolean;

  constructor(followsBuilds: boolean) {
    this.#followsBuilds = followsBuilds;
  }

  settings(source: string | Config): Promise<Settings> {
    return loadConfig(source, (file) => this.watch.note(file));
  }

  async pinned(settings: Settings, tags: Tags): Promise<Deployment> {
    for (const file of settings.plugin.flatMap((plugin) => readerOf(plugin).file ?? [])) this.watch.note(file);
    for (const file of [settings.geo?.path ?? []].flat()) this.watch.note(file);
    const plugin = settings.plugin.map(async (one) =>
      tags.pin(this.#followsBuilds ? await withWatchBuild(one, this.watch) : one, settings),
    );
    return { ...settings, plugin: await Promise.all(plugin), shadows: [] };
  }
}
