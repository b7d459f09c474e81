import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import { crossCheck } from '../config/checks.js';
import { doors } from '../config/doors.js';
import { loadConfig, refuse } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { warningsFor } from '../config/warnings.js';
import { exclusionId } from '../judge/exclusions.js';
import { FileWatch } from '../system/watch.js';
import {
  changedPlugin,
  changedThresholds,
  findPlugin,
  mergeReload,
  withExclusions,
  without,
  withoutExclusion,
  withPlugin,
} from './changes.js';
import { type Deployment, loadKey, type Pinned, pin } from './loader.js';
import { fileOf } from './source.js';
import { withWatchBuild } from './watch-build.js';

const MAX_WAITING_CHANGES = 64;

/** One engine, or all the workers' engines. */
export interface Target {
  stage(deployment: Deployment): Promise<void>;
  commit(): Maybe<void>;
}

/** Owns what should be running. Changes take turns, and each takes effect whole or not at all. */
export class Deployer {
  readonly swaps = { ok: 0, failed: 0 };
  lastError: string | undefined;
  live: Deployment;
  /** The config as last read, without the changes made since through calls. */
  #base: Deployment;
  readonly #fixed: Record<string, unknown>;
  #source: string | Config;
  readonly #target: Target;
  readonly #log: Logger;
  readonly #previous = new Map<string, Pinned>();
  readonly #files: FileWatch;
  #queue: Promise<unknown> = Promise.resolve();
  #waiting: number = 0;
  #followsBuilds: boolean = false;
  #closed: boolean = false;

  private constructor(source: string | Config, deployment: Deployment, target: Target, log: Logger, files: FileWatch) {
    this.#source = source;
    this.live = this.#base = deployment;
    this.#fixed = fixedAtStart(deployment);
    this.#target = target;
    this.#log = log;
    this.#files = files;
  }

  /** Reads a config and starts it on the target that `choose` makes for it. */
  static async start(
    source: string | Config,
    log: Logger,
    choose: (deployment: Deployment) => Maybe<Target>,
    followsBuilds: boolean = false,
  ): Promise<Deployer> {
    const files = new FileWatch();
    const deployment = await read(source, files, followsBuilds);
    const target = await choose(deployment);
    await target.stage(deployment);
    await target.commit();
    const deployer = new Deployer(
      typeof source === 'string' ? resolve(source) : source,
      deployment,
      target,
      log,
      files,
    );
    deployer.#followsBuilds = followsBuilds;
    return deployer;
  }

  /** Reloads whenever the config, an include or a plugin's file has changed and come to rest. */
  watch(): void {
    this.#files.start(() => this.reload().catch(() => {}));
  }

  reload(source: string | Config = this.#source): Promise<void> {
    return this.#change('reload', async () => {
      const next = await read(source, this.#files, this.#followsBuilds);
      if (typeof source === 'string' && looksCutShort(this.#base, next)) {
        const problem = 'has lost a door or is empty, as when it is half written. To close a door, restart';
        throw new CredenceError('BAD_CONFIG', `${source} ${problem}`);
      }
      const [before, after] = [this.#fixed, fixedAtStart(next)];
      const keys = Object.keys(after).filter((key) => !isDeepStrictEqual(after[key], before[key]));
      if (keys.length > 0) this.#log.write('warn', 'these change only at a restart', { keys });
      const done = (): void => {
        const known = warningsFor(this.#base);
        for (const warning of warningsFor(next)) if (!known.includes(warning)) this.#log.write('warn', warning);
        this.#base = next;
        this.#source = source;
      };
      return { ...mergeReload(this.#base, next, this.live), done };
    });
  }

  /** Changes a plugin's keys, or adds the plugin. Relative paths start at `folder`. */
  put(ref: string, change: unknown, folder: string, mustExist: boolean): Promise<void> {
    return this.#change(`swap ${ref}`, async (live) => {
      if (mustExist) findPlugin(live.plugin, ref);
      return { ...live, plugin: withPlugin(live.plugin, await changedPlugin(live, ref, change, folder)) };
    });
  }

  remove(ref: string): Promise<void> {
    return this.#change(`remove ${ref}`, (live) => {
      findPlugin(live.plugin, ref);
      return { ...live, plugin: without(live.plugin, ref), shadows: without(live.shadows, ref) };
    });
  }

  setThresholds(change: unknown): Promise<void> {
    return this.#change('thresholds', (live) => changedThresholds(live, change));
  }

  addExclusions(change: unknown): Promise<void> {
    return this.#change('add an exclusion', (live) => withExclusions(live, change));
  }

  removeExclusion(id: string): Promise<void> {
    return this.#change(`remove the exclusion ${id.slice(0, 16)}`, (live) => withoutExclusion(live, id));
  }

  /** Whether the config's files hold this exclusion, so that it outlasts a restart. */
  isInFiles(id: string): boolean {
    return this.#base.exclusion.some((entry) => exclusionId(entry) === id);
  }

  shadow(ref: string, change: unknown, folder: string): Promise<void> {
    return this.#change(`shadow ${ref}`, async (live) => {
      findPlugin(live.plugin, ref);
      return { ...live, shadows: withPlugin(live.shadows, await changedPlugin(live, ref, change, folder)) };
    });
  }

  promote(ref: string): Promise<void> {
    return this.#change(`promote ${ref}`, (live) => {
      const candidate = findPlugin(live.shadows, ref, 'shadow of the plugin');
      return { ...live, plugin: withPlugin(live.plugin, candidate), shadows: without(live.shadows, ref) };
    });
  }

  /** Drops the plugin's shadow if it has one, and otherwise goes back to the entry before the last change. */
  rollback(ref: string): Promise<void> {
    return this.#change(`roll back ${ref}`, (live) => {
      if (live.shadows.some((shadow) => shadow.ref === ref)) return { ...live, shadows: without(live.shadows, ref) };
      const previous = this.#previous.get(ref);
      if (!previous)
        throw new CredenceError('BAD_ARGUMENT', `"${ref}" has no shadow and no earlier version to go back to`);
      // A second call, such as a retry, must not bring back the version that was just left.
      return { ...live, plugin: withPlugin(live.plugin, previous), done: () => this.#previous.delete(ref) };
    });
  }

  canRollBack(ref: string): boolean {
    return this.#previous.has(ref);
  }

  /** Runs work between changes. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#files.stop();
    await this.#queue;
  }

  async #change(what: string, compute: (live: Deployment) => Maybe<Deployment & { done?(): void }>): Promise<void> {
    if (this.#closed) throw new CredenceError('CLOSED', 'the host is closed. Create another');
    if (this.#waiting >= MAX_WAITING_CHANGES)
      throw new CredenceError('BAD_ARGUMENT', 'too many changes are waiting. Try later');
    this.#waiting++;
    await this.exclusively(async () => {
      try {
        const { done, ...next } = await compute(this.live);
        refuse([...crossCheck(next)]);
        await this.#target.stage(next);
        await this.#target.commit();
        for (const before of this.live.plugin) {
          const now = next.plugin.find(({ ref }) => ref === before.ref);
          if (!now || tuningKey(now) !== tuningKey(before)) this.#previous.set(before.ref, before);
        }
        this.live = next;
        done?.();
        this.swaps.ok++;
        this.lastError = undefined;
        const plugins = Object.fromEntries(next.plugin.map(({ ref, hash }) => [ref, hash.slice(0, 12)]));
        this.#log.write('info', 'changed', { change: what, plugins });
      } catch (error) {
        this.swaps.failed++;
        this.lastError = messageOf(error);
        this.#log.write('error', 'a change was refused, and nothing changed', { change: what, error: this.lastError });
        throw error;
      } finally {
        this.#waiting--;
      }
    });
  }
}

/** What is read once, when the store and the doors are opened. */
function fixedAtStart({ store, serve, proxy, forward_auth, envoy, admin, api }: Deployment): Record<string, unknown> {
  const listeners = api && [api.listen, api.grpc_listen, api.tls, api.keys, api.recaptcha.leaked_credentials];
  return { store, serve, proxy, forward_auth, envoy, admin, 'api listeners, keys and leaked_credentials': listeners };
}

/** The first part of a TOML file is valid TOML too, and applying it would take plugins away. */
function looksCutShort(before: Deployment, now: Deployment): boolean {
  const doorsOf = (deployment: Deployment): number =>
    Object.keys(doors).filter((door) => Reflect.get(deployment, door)).length;
  return doorsOf(now) < doorsOf(before) || (before.plugin.length > 0 && now.plugin.length + doorsOf(now) === 0);
}

function tuningKey(plugin: Pinned): string {
  return JSON.stringify([loadKey(plugin), plugin.weight, plugin.detections, plugin.on_error]);
}

/** Notes each file before reading it, so that no change between the two is missed. */
async function read(source: string | Config, files: FileWatch, followsBuilds: boolean): Promise<Deployment> {
  const settings = await loadConfig(source, (file) => files.note(file));
  for (const file of settings.plugin.flatMap(({ path }) => fileOf(path) ?? [])) files.note(file);
  if (settings.geo) files.note(settings.geo.path);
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
