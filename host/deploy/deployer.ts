import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Alerts } from '../alerts/alerts.js';
import { webhooksOf } from '../alerts/webhook.js';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import type { Config } from '../config/schema.js';
import { warningsFor } from '../config/warnings.js';
import type { Deployment } from '../engine/loader.js';
import type { ChangeStore } from '../store/store.js';
import { ChangesByCall } from './by-call.js';
import { Fleet } from './fleet/fleet.js';
import { type Chores, follow } from './fleet/follower.js';
import { Tags } from './fleet/tags.js';
import { Member } from './member.js';
import { Files, fixedAtStart, looksCutShort } from './read.js';
import { Running, type Target } from './running.js';
import { HostSignals } from './signals.js';

const MAX_WAITING_CHANGES = 64;

export interface DeployerOptions {
  /** Prefers the builds of `credence build --watch`. */
  followsBuilds?: boolean;
  /** Runs the files alone, whatever `admin.persist` says. */
  scratch?: boolean;
  /** In place of the store that the config names. */
  changes?: ChangeStore;
}

/** Starts a config and reloads it. Reloads and changes by call take turns, and each takes effect whole or not at all. */
export class Deployer {
  lastError: string | undefined;
  readonly member: Member;
  readonly running: Running;
  /** Only with `admin.persist`. */
  readonly fleet: Fleet | undefined;
  readonly byCall: ChangesByCall;
  readonly alerts: Alerts;
  readonly #signals: HostSignals;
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
    this.#signals = new HostSignals(member);
    this.alerts = new Alerts(this.#signals, log);
    this.#source = typeof source === 'string' ? resolve(source) : source;
    this.#files = files;
    this.#tags = tags;
    this.member = member;
    this.running = member.running;
    this.fleet = member.fleet;
    this.byCall = new ChangesByCall(member, (what, work) => this.#inTurn(what, work));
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

  async #inTurn(what: string, work: () => Promise<void>): Promise<void> {
    if (this.#stop.signal.aborted) throw new CredenceError('CLOSED', 'the host is closed. Create another');
    if (this.#waiting >= MAX_WAITING_CHANGES)
      throw new CredenceError('BAD_ARGUMENT', 'too many changes are waiting. Try later');
    this.#waiting++;
    try {
      await this.exclusively(work);
      this.lastError = undefined;
      this.#signals.changed(what);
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
