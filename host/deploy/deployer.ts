import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import { crossCheck } from '../config/checks.js';
import { refuse } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { warningsFor } from '../config/warnings.js';
import type { Deployment } from '../engine/loader.js';
import { exclusionId } from '../judge/exclusions.js';
import type { PluginStatus } from '../judge/status-types.js';
import { FileWatch } from '../system/watch.js';
import {
  advanced,
  changedPlugin,
  changedThresholds,
  findPlugin,
  hashesOf,
  mergeReload,
  rolledBack,
  type State,
  withExclusions,
  without,
  withoutExclusion,
  withPlugin,
} from './changes.js';
import { Fleet } from './fleet/fleet.js';
import { Follower } from './fleet/follower.js';
import { listHosts, reportedPlugins } from './fleet/hosts.js';
import { type Head, type Mark, markOf, numberOf } from './fleet/journal.js';
import type { FleetStatus, HostReport } from './fleet/types.js';
import { fixedAtStart, looksCutShort, read } from './read.js';

const MAX_WAITING_CHANGES = 64;
/** How often a change is worked out anew because another host's came first. */
const MAX_ATTEMPTS = 5;

/** One engine, or all the workers' engines. */
export interface Target {
  stage(deployment: Deployment): Promise<void>;
  commit(): Maybe<void>;
  plugins(): Maybe<PluginStatus[]>;
}

export interface DeployerOptions {
  /** Prefers the builds of `credence build --watch`. */
  followsBuilds?: boolean;
  /** Runs the files alone, whatever `admin.persist` says. */
  scratch?: boolean;
}

/** Owns what should be running. Changes take turns, and each takes effect whole or not at all. */
export class Deployer {
  readonly swaps = { ok: 0, failed: 0 };
  lastError: string | undefined;
  /** What other hosts call this one. */
  name: string = `${hostname()} (process ${process.pid})`;
  /** Only with `admin.persist`. */
  fleet: Fleet | undefined;
  #state: State;
  /** The config as last read, without the changes made since through calls. */
  #base: Deployment;
  readonly #id: string = randomUUID();
  readonly #fixed: Record<string, unknown>;
  #source: string | Config;
  readonly #target: Target;
  readonly #log: Logger;
  readonly #files: FileWatch;
  #follower: Follower | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #waiting: number = 0;
  #followsBuilds: boolean = false;
  #closed: boolean = false;

  private constructor(source: string | Config, deployment: Deployment, target: Target, log: Logger, files: FileWatch) {
    this.#source = typeof source === 'string' ? resolve(source) : source;
    this.#base = deployment;
    this.#state = { live: deployment, previous: [] };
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
    { followsBuilds = false, scratch }: DeployerOptions = {},
  ): Promise<Deployer> {
    const files = new FileWatch();
    const deployment = await read(source, files, followsBuilds);
    const deployer = new Deployer(source, deployment, await choose(deployment), log, files);
    deployer.#followsBuilds = followsBuilds;
    const fleet = deployment.admin?.persist && !scratch ? await Fleet.open(deployment, log) : undefined;
    deployer.fleet = fleet;
    try {
      if (fleet) deployer.#state = await fleet.start(deployment, (live) => deployer.#stage(live));
      else await deployer.#stage(deployment);
      await deployer.#target.commit();
    } catch (error) {
      fleet?.store.close();
      throw error;
    }
    return deployer;
  }

  get live(): Deployment {
    return this.#state.live;
  }

  /** Reloads whenever the config, an include or a plugin's file has changed and come to rest. */
  watch(): void {
    this.#files.start(() => this.reload().catch(() => {}));
  }

  /** With `admin.persist`, takes up other hosts' changes from now on. */
  async follow(): Promise<void> {
    const { fleet } = this;
    if (!fleet) return;
    const catchUp = (): Promise<void> => this.exclusively(() => this.#catchUp(fleet));
    this.#follower = new Follower(fleet, () => this.#report(), catchUp);
    await this.#follower.announce();
  }

  reload(source: string | Config = this.#source): Promise<void> {
    return this.#inTurn('reload', async () => {
      const next = await read(source, this.#files, this.#followsBuilds);
      if (typeof source === 'string' && looksCutShort(this.#base, next)) {
        const problem = 'has lost a door or is empty, as when it is half written. To close a door, restart';
        throw new CredenceError('BAD_CONFIG', `${source} ${problem}`);
      }
      const [before, after] = [this.#fixed, fixedAtStart(next)];
      const keys = Object.keys(after).filter((key) => !isDeepStrictEqual(after[key], before[key]));
      if (keys.length > 0) this.#log.write('warn', 'these change only at a restart', { keys });
      const state = advanced(this.#state, mergeReload(this.#base, next, this.live));
      await this.#stage(state.live);
      const known = warningsFor(this.#base);
      await this.#commit('reload', state, next);
      for (const warning of warningsFor(next)) if (!known.includes(warning)) this.#log.write('warn', warning);
      this.#source = source;
    });
  }

  /** Changes a plugin's keys, or adds the plugin. Relative paths start at `folder`. */
  put(ref: string, change: unknown, folder: string, mustExist: boolean): Promise<void> {
    return this.#edit(`swap ${ref}`, async (live) => {
      if (mustExist) findPlugin(live.plugin, ref);
      return { ...live, plugin: withPlugin(live.plugin, await changedPlugin(live, ref, change, folder)) };
    });
  }

  remove(ref: string): Promise<void> {
    return this.#edit(`remove ${ref}`, (live) => {
      findPlugin(live.plugin, ref);
      return { ...live, plugin: without(live.plugin, ref), shadows: without(live.shadows, ref) };
    });
  }

  setThresholds(change: unknown): Promise<void> {
    return this.#edit('thresholds', (live) => changedThresholds(live, change));
  }

  addExclusions(change: unknown): Promise<void> {
    return this.#edit('add an exclusion', (live) => withExclusions(live, change));
  }

  removeExclusion(id: string): Promise<void> {
    return this.#edit(`remove the exclusion ${id.slice(0, 16)}`, (live) => withoutExclusion(live, id));
  }

  /** Whether the config's files hold this exclusion. */
  isInFiles(id: string): boolean {
    return this.#base.exclusion.some((entry) => exclusionId(entry) === id);
  }

  shadow(ref: string, change: unknown, folder: string): Promise<void> {
    return this.#edit(`shadow ${ref}`, async (live) => {
      findPlugin(live.plugin, ref);
      return { ...live, shadows: withPlugin(live.shadows, await changedPlugin(live, ref, change, folder)) };
    });
  }

  promote(ref: string): Promise<void> {
    return this.#edit(`promote ${ref}`, (live) => {
      const candidate = findPlugin(live.shadows, ref, 'shadow of the plugin');
      return { ...live, plugin: withPlugin(live.plugin, candidate), shadows: without(live.shadows, ref) };
    });
  }

  rollback(ref: string): Promise<void> {
    return this.#call(`roll back ${ref}`, (state) => rolledBack(state, ref));
  }

  /** Goes back to how things were after a change, as a new change. 0 is the files alone. */
  async restore(number: number): Promise<void> {
    const { fleet } = this;
    if (!fleet) throw new CredenceError('BAD_ARGUMENT', 'there is no history. Set admin.persist = true');
    const back = async (state: State): Promise<State> =>
      advanced(state, (await fleet.stateAt(fleet.journal.head, number, this.#base)).live);
    return this.#call(number === 0 ? 'go back to the files' : `go back to change ${number}`, back, true);
  }

  canRollBack(ref: string): boolean {
    return this.#state.previous.some((entry) => entry.ref === ref);
  }

  async status(): Promise<FleetStatus> {
    const own = await this.#report();
    const lines = this.fleet?.journal.head.lines ?? [];
    const alone = (error: unknown): ReturnType<typeof listHosts> => listHosts({ ...own, problem: messageOf(error) });
    return {
      persist: this.fleet !== undefined,
      number: lines[0]?.number ?? 0,
      hosts: await listHosts(own, this.fleet?.store).catch(alone),
      history: lines.map(({ number, time, host, what, plugins }) => ({ number, time, host, what, plugins })),
    };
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
    await this.#follower?.close(this.#id);
    await this.#queue;
    this.fleet?.store.close();
  }

  async #report(): Promise<HostReport> {
    const { applied, failed, problem } = this.fleet ?? {};
    const plugins = reportedPlugins(await this.#target.plugins());
    return { id: this.#id, name: this.name, number: applied?.number ?? 0, failed, problem, plugins };
  }

  #edit(what: string, compute: (live: Deployment) => Maybe<Deployment>): Promise<void> {
    return this.#call(what, async (state) => advanced(state, await compute(state.live)));
  }

  /** A change by call starts from the newest change, even one that this host could not load, so that it undoes none. */
  #call(what: string, compute: (state: State) => Maybe<State>, isWhole: boolean = false): Promise<void> {
    const { fleet } = this;
    return this.#inTurn(what, async () => {
      if (!fleet) {
        const state = await compute(this.#state);
        await this.#stage(state.live);
        return this.#commit(what, state);
      }
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        const head = await fleet.read();
        const computed = await compute(isWhole ? this.#state : await this.#stateAt(fleet, head));
        await fleet.keep(computed.live);
        const state = await fleet.fetch(computed, this.#base);
        await this.#stage(state.live);
        const mark = await fleet.publish(head, what, this.name, this.#base, state);
        if (mark) return this.#commit(what, state, this.#base, mark);
      }
      throw new CredenceError('BAD_ARGUMENT', 'other hosts kept making changes first. Try again');
    });
  }

  #stateAt(fleet: Fleet, head: Head): Maybe<State> {
    return fleet.isAt(head) ? this.#state : fleet.stateAt(head, numberOf(head), this.#base);
  }

  async #catchUp(fleet: Fleet): Promise<void> {
    const { head } = fleet.journal;
    if (this.#closed || fleet.isAt(head)) return;
    try {
      const state = await fleet.fetch(await this.#stateAt(fleet, head), this.#base);
      await this.#stage(state.live);
      await this.#commit(`${head.lines[0]?.what}, by ${head.lines[0]?.host}`, state, this.#base, markOf(head));
    } catch (error) {
      fleet.fail(markOf(head), error);
    }
  }

  #stage(live: Deployment): Promise<void> {
    refuse([...crossCheck(live)]);
    return this.#target.stage(live);
  }

  async #commit(what: string, state: State, base: Deployment = this.#base, mark?: Mark): Promise<void> {
    await this.#target.commit();
    this.#state = state;
    this.#base = base;
    this.swaps.ok++;
    this.lastError = undefined;
    await this.fleet?.settle(base, state, mark);
    this.#log.write('info', 'changed', { change: what, number: mark?.number, plugins: hashesOf(state.live) });
  }

  async #inTurn(what: string, work: () => Promise<void>): Promise<void> {
    if (this.#closed) throw new CredenceError('CLOSED', 'the host is closed. Create another');
    if (this.#waiting >= MAX_WAITING_CHANGES)
      throw new CredenceError('BAD_ARGUMENT', 'too many changes are waiting. Try later');
    this.#waiting++;
    try {
      await this.exclusively(work);
      this.#follower?.announce();
    } catch (error) {
      this.swaps.failed++;
      this.lastError = messageOf(error);
      this.#log.write('error', 'a change was refused, and nothing changed', { change: what, error: this.lastError });
      throw error;
    } finally {
      this.#waiting--;
    }
  }
}
