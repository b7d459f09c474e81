import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Alerts } from '../alerts/alerts.js';
import { webhooksOf } from '../alerts/webhook.js';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import { suggest } from '../base/suggest.js';
import type { Config } from '../config/schema.js';
import { warningsFor } from '../config/warnings.js';
import type { Deployment } from '../engine/loader.js';
import { exclusionId } from '../judge/exclusions.js';
import type { ChangeStore } from '../store/store.js';
import {
  canRollBack,
  changedPlugin,
  changedThresholds,
  changeFor,
  findPlugin,
  rolledBack,
  withExclusions,
  without,
  withoutExclusion,
  withPlugin,
} from './changes.js';
import { Fleet } from './fleet/fleet.js';
import { type Chores, follow } from './fleet/follower.js';
import { shortId } from './fleet/history.js';
import { Tags } from './fleet/tags.js';
import { Happenings } from './happenings.js';
import { type Compute, Member } from './member.js';
import { editsBetween, ownerOf } from './overrides/keys.js';
import { renewed, type State, withEdits } from './overrides/overrides.js';
import { withUndo } from './overrides/undo.js';
import { Files, fixedAtStart, looksCutShort } from './read.js';
import { withoutRule, withRule } from './rules.js';
import { Running, type Target } from './running.js';

const MAX_WAITING_CHANGES = 64;

export interface DeployerOptions {
  /** Prefers the builds of `credence build --watch`. */
  followsBuilds?: boolean;
  /** Runs the files alone, whatever `admin.persist` says. */
  scratch?: boolean;
  /** In place of the store that the config names. */
  changes?: ChangeStore;
}

/** Takes reloads and changes by call. They take turns, and each takes effect whole or not at all. */
export class Deployer {
  lastError: string | undefined;
  readonly member: Member;
  readonly running: Running;
  /** Only with `admin.persist`. */
  readonly fleet: Fleet | undefined;
  readonly alerts: Alerts;
  readonly #happenings: Happenings;
  readonly #isScratch: boolean;
  readonly #fixed: Record<string, unknown>;
  #source: string | Config;
  readonly #files: Files;
  readonly #tags: Tags;
  readonly #log: Logger;
  readonly #stop = new AbortController();
  #queue: Promise<unknown> = Promise.resolve();
  #waiting: number = 0;

  private constructor(
    source: string | Config,
    files: Files,
    tags: Tags,
    member: Member,
    log: Logger,
    isScratch: boolean,
  ) {
    this.#isScratch = isScratch;
    this.#happenings = new Happenings(member);
    this.alerts = new Alerts(this.#happenings, log);
    this.#source = typeof source === 'string' ? resolve(source) : source;
    this.#files = files;
    this.#tags = tags;
    this.member = member;
    this.running = member.running;
    this.fleet = member.fleet;
    this.#fixed = fixedAtStart(member.running.files);
    this.#log = log;
  }

  /** Reads a config and starts it on the target that `choose` makes for it. */
  static async start(
    source: string | Config,
    log: Logger,
    choose: (deployment: Deployment) => Maybe<Target>,
    { followsBuilds = false, scratch = false, changes }: DeployerOptions = {},
  ): Promise<Deployer> {
    const files = new Files(followsBuilds);
    const settings = await files.settings(source);
    const webhooks = await webhooksOf(scratch ? [] : settings.alert);
    const fleet = settings.admin?.persist && !scratch ? await Fleet.open(settings, log, changes) : undefined;
    try {
      const tags = new Tags(fleet?.shared, log);
      const deployment = await files.pinned(settings, tags);
      const member = new Member(new Running(deployment, await choose(deployment), fleet, log), fleet, log);
      await member.start();
      const deployer = new Deployer(source, files, tags, member, log, scratch);
      deployer.alerts.configure(settings, webhooks);
      return deployer;
    } catch (error) {
      fleet?.shared.store.close();
      throw error;
    }
  }

  get live(): Deployment {
    return this.running.loaded.live;
  }

  /** Reloads whenever the config, an include or a plugin's file has changed and come to rest. */
  watch(): void {
    this.#files.watch.start(() => this.reload().catch(() => {}));
  }

  /** What a host with `admin.persist` does again and again. */
  get chores(): Chores {
    const { member, fleet } = this;
    const inTurn = (work: () => Promise<unknown>): Promise<unknown> =>
      this.exclusively(async () => this.#stop.signal.aborted || work());
    return {
      catchUp: async () => (await member.isBehind()) && inTurn(() => member.catchUp()),
      announce: () => member.announce(),
      endOverrides: () => inTurn(() => member.endOverrides('patiently')),
      mend: async () => {
        await fleet?.journal.blobs.mend([
          ...fleet.journal.head.lines.slice(0, 1),
          ...(await fleet.journal.readOthers()),
        ]);
        if (!(await this.#tags.agree(this.running.files))) await this.reload();
      },
    };
  }

  /** Tells the fleet of this host, and ends the overrides of keys that were edited while it was down. */
  async join(): Promise<void> {
    await this.member.announce();
    if (!this.fleet?.problem) await this.chores.mend().catch(() => {});
    await this.exclusively(() => this.member.endOverrides('at once'));
  }

  /** With `admin.persist`, takes up other hosts' changes from now on. */
  async follow(): Promise<void> {
    await this.join();
    if (this.fleet) follow(this.chores, this.#stop.signal);
  }

  reload(source: string | Config = this.#source): Promise<void> {
    return this.#inTurn('reload', async () => {
      const { files } = this.running;
      const next = await this.#files.pinned(await this.#files.settings(source), this.#tags);
      if (typeof source === 'string' && looksCutShort(files, next)) {
        const problem = 'has lost a door or is empty, as when it is half written. To close a door, restart';
        throw new CredenceError('BAD_CONFIG', `${source} ${problem}`);
      }
      const [before, after] = [this.#fixed, fixedAtStart(next)];
      const keys = Object.keys(after).filter((key) => !isDeepStrictEqual(after[key], before[key]));
      if (keys.length > 0) this.#log.write('warn', 'these change only at a restart', { keys });
      const webhooks = await webhooksOf(this.#isScratch ? [] : next.alert);
      await this.member.reload(next);
      this.alerts.configure(next, webhooks);
      const known = warningsFor(files);
      for (const warning of warningsFor(next)) if (!known.includes(warning)) this.#log.write('warn', warning);
      this.#source = source;
      await this.#tags.agree(next).catch(() => {});
    });
  }

  /** Replaces some of a plugin's keys, or adds the plugin. Relative paths start at `folder`. */
  put(ref: string, change: unknown, folder: string, mustExist: boolean): Promise<void> {
    return this.#edit(`swap ${ref}`, async (live) => {
      if (mustExist) findPlugin(live.plugin, ref);
      return { ...live, plugin: withPlugin(live.plugin, await changedPlugin(live, ref, change, folder)) };
    });
  }

  /** Changes single settings within a plugin's tables. */
  patch(ref: string, patch: unknown, folder: string): Promise<void> {
    return this.#edit(`change ${ref}`, async (live) => {
      const change = changeFor(findPlugin(live.plugin, ref), patch);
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

  addRule(change: unknown): Promise<void> {
    const { name } = Object(change);
    return this.#edit(`add the rule ${typeof name === 'string' ? name.slice(0, 64) : ''}`, (live) =>
      withRule(live, change),
    );
  }

  removeRule(name: string): Promise<void> {
    return this.#edit(`remove the rule ${name.slice(0, 64)}`, (live) => withoutRule(live, name));
  }

  /** Whether the config's files hold this exclusion. */
  isInFiles(id: string): boolean {
    return this.running.files.exclusion.some((entry) => exclusionId(entry) === id);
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

  /** Drops the plugin's shadow if it has one, and otherwise takes back its last change. */
  rollback(ref: string): Promise<void> {
    const what = `roll back ${ref}`;
    return this.#inTurn(what, async () => {
      let wasShadow = false;
      const edit = this.#editing((live) => {
        wasShadow = live.shadows.some((shadow) => shadow.ref === ref);
        return wasShadow ? { ...live, shadows: without(live.shadows, ref) } : rolledBack(live, this.running.undo, ref);
      });
      // A second call, such as a retry, must not bring back the version that was just left.
      await this.member.change(what, async (context) => {
        const state = await edit(context);
        return wasShadow
          ? state
          : { ...state, undo: Object.fromEntries(Object.entries(state.undo).filter(([own]) => own !== ref)) };
      });
      if (!wasShadow) delete this.running.memory.reloaded[ref];
    });
  }

  canRollBack(ref: string): boolean {
    return canRollBack(this.live, this.running.undo, ref);
  }

  /** Ends the override of a key, so that the files' value holds. A plugin's key stands for all of its settings too. */
  drop(key: string): Promise<void> {
    return this.#replace(`drop the override of ${key.slice(0, 200)}`, async () => {
      const { overrides } = this.running.state;
      const kept = overrides.filter((one) => one.key !== key && ownerOf(one.key) !== key);
      if (kept.length < overrides.length) return kept;
      const keys = overrides.map((one) => one.key);
      throw new CredenceError('BAD_ARGUMENT', `there is no override of "${key}". ${suggest(key, keys)}`);
    });
  }

  /** Goes back to how things were after a change, as a new change. 0 is the files alone. */
  async restore(number: number): Promise<void> {
    const fleet = this.#history();
    const what = number === 0 ? 'go back to the files' : `go back to change ${number}`;
    return this.#replace(what, async () => (await fleet.stateAt(number, this.running.files)).overrides, true);
  }

  /** Settles a meeting of two histories. If the other is taken, that is a new change in this one. */
  async choose(id: string, isTaken: boolean): Promise<void> {
    const fleet = this.#history();
    const line = (await fleet.journal.readOthers()).find((other) => shortId(other) === id);
    if (!line)
      throw new CredenceError('BAD_ARGUMENT', 'there is no other history with that id. `credence status` lists them');
    if (isTaken)
      await this.#replace(
        `take the history ${id}`,
        async () => (await fleet.stateOf([line], this.running.files)).overrides,
        true,
      );
    await fleet.journal.dropOther(id);
  }

  /** Runs work between changes. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    this.#stop.abort();
    this.#files.watch.stop();
    await this.member.leave();
    await this.#queue;
    await this.alerts.close();
    this.fleet?.shared.store.close();
  }

  #history(): Fleet {
    if (this.fleet) return this.fleet;
    throw new CredenceError('BAD_ARGUMENT', 'there is no history. Set admin.persist = true');
  }

  /** Only the keys in which the result differs are stored. */
  #editing(compute: (live: Deployment) => Maybe<Deployment>): Compute {
    return async ({ number, hosts }) => {
      const { files, state, undo } = this.running;
      const before = this.running.intended();
      const after = await compute(before);
      await this.fleet?.keep(after);
      return {
        overrides: withEdits(state.overrides, editsBetween(files, before, after), await hosts(), number),
        undo: withUndo(undo, before, after),
      };
    };
  }

  #edit(what: string, compute: (live: Deployment) => Maybe<Deployment>): Promise<void> {
    return this.#inTurn(what, () => this.member.change(what, this.#editing(compute)));
  }

  #replace(what: string, get: () => Promise<State['overrides']>, isWhole: boolean = false): Promise<void> {
    const { running } = this;
    const compute: Compute = async ({ number }) => {
      const overrides = renewed(await get(), running.state.overrides, number);
      return { overrides, undo: withUndo(running.undo, running.intended(), running.intended(overrides)) };
    };
    return this.#inTurn(what, () => this.member.change(what, compute, isWhole));
  }

  async #inTurn(what: string, work: () => Promise<void>): Promise<void> {
    if (this.#stop.signal.aborted) throw new CredenceError('CLOSED', 'the host is closed. Create another');
    if (this.#waiting >= MAX_WAITING_CHANGES)
      throw new CredenceError('BAD_ARGUMENT', 'too many changes are waiting. Try later');
    this.#waiting++;
    try {
      await this.exclusively(work);
      this.lastError = undefined;
      this.#happenings.changed(what);
    } catch (error) {
      this.member.swaps.failed++;
      this.lastError = messageOf(error);
      if (what === 'reload') this.member.refusedFiles = this.lastError;
      this.#log.write('error', 'a change was refused, and nothing changed', { change: what, error: this.lastError });
      throw error;
    } finally {
      this.#waiting--;
    }
  }
}
