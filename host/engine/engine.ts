import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { isFlagged } from '../../common/decision/mass.js';
import type { Signal } from '../alerts/signals.js';
import { CredenceError } from '../base/errors.js';
import { readSecret } from '../config/secret.js';
import { openLocator } from '../data/geo.js';
import { ListSource } from '../data/lists/source.js';
import { checkExclusions, checkLists, checkPlugin } from '../judge/checks.js';
import type { Exchange } from '../judge/exchange.js';
import { Generation } from '../judge/generation.js';
import { Judge } from '../judge/judge.js';
import { isOffence } from '../judge/offences.js';
import type { ActivePlugin } from '../judge/plan.js';
import { Sessions } from '../judge/sessions.js';
import { Shadow } from '../judge/shadow.js';
import type { PluginStatus } from '../judge/status-types.js';
import type { Verdict } from '../judge/types.js';
import { Log, type LogDestination } from '../record/log.js';
import { VerdictRecord } from '../record/record.js';
import { Repeats } from '../record/repeats.js';
import { type Summary, summarize } from '../record/summary.js';
import { prefixOf } from '../request/body.js';
import { headOf } from '../request/head.js';
import type { EventInput } from '../request/types.js';
import type { Ban } from '../store/bans.js';
import { openStore } from '../store/open.js';
import { OverlayState } from '../store/overlay.js';
import type { Operation, Store } from '../store/store.js';
import { WatchedState } from '../store/watched.js';
import { GUEST_THREADS } from '../system/guest-thread.js';
import { NODE } from '../system/platform.js';
import { Bans } from './bans.js';
import { KeptRequests } from './kept-requests.js';
import { type Deployment, loadKey, loadPlugin, type Pinned, probe } from './loader.js';
import { EngineSignals } from './signals.js';
import { pluginStatus } from './status.js';

export interface EngineOptions {
  log?: LogDestination;
  /** Which verdicts are logged where the config does not say. */
  verdicts?: 'all' | 'none';
  /** Behind doors the record is on by default. In a library host, only once a plugin needs the store anyway. */
  serving?: boolean;
  /** Keeps state in memory and records nothing, whatever `[store]` says. */
  scratch?: boolean;
  /** Lets plugins only read from the network. */
  trial?: boolean;
  /** Runs without result caches, triggers and packed calls, to check that they change nothing. */
  plain?: boolean;
  /** Runs plugins from somewhere other than their components. */
  load?: typeof loadPlugin;
}

/** The judge as it runs on Node: with its store, its log and record, and plugins loaded from the cache. */
export class Engine extends Judge<Log> {
  /** A scratch engine has none. */
  record: VerdictRecord | undefined;
  lists: ListSource[] = [];
  readonly kept: KeptRequests = new KeptRequests();
  readonly #options: EngineOptions;
  #staged: Generation | undefined;
  #store: (Store & { state: WatchedState }) | undefined;
  #bans: Bans | undefined;
  readonly #repeats = new Repeats();
  readonly #signals = new EngineSignals();

  constructor(options: EngineOptions = {}) {
    super(NODE, new Log(options.log));
    this.#options = options;
  }

  get store(): Store {
    if (!this.#store) throw new CredenceError('CLOSED', 'the host has not started');
    return this.#store;
  }

  get bans(): Bans {
    const tell = ({ address, reason }: Ban): void => this.#signals.add('ban', { client: address, reason });
    this.#bans ??= new Bans(this.store.state, this.log, tell);
    return this.#bans;
  }

  /** How often state has failed, and why stateful detections cannot vote now, if they cannot. */
  get stateHealth(): { failures: number; problem?: string } {
    const store = this.#store;
    return { failures: store?.state.failures ?? 0, problem: store?.problem?.() ?? store?.state.problem };
  }

  plugins(): PluginStatus[] {
    return pluginStatus(this);
  }

  /** What has happened here since the last call, for alerts. */
  signals(): Signal[] {
    const [{ recordsDropped }, lists] = [this.stats.events, this.lists.map(({ status }) => status)];
    return this.#signals.takeWith({ storeProblem: this.stateHealth.problem, recordsDropped, lists });
  }

  /** Rejects if any of the operations fails. */
  async batch(operations: Operation[]): Promise<unknown[]> {
    const results = await this.store.state.batch(operations);
    const failure = results.find((result) => result instanceof Error);
    return failure ? Promise.reject(failure) : results;
  }

  /** Loads and checks a deployment, and keeps it ready for `commit`. Plugins that have not changed are reused. */
  async stage(deployment: Deployment): Promise<void> {
    this.#staged = undefined;
    const current = this.running?.generation;
    if (!current) this.log.level = deployment.log.level;
    if (!this.#store) {
      const store = await openStore(deployment, this.log, this.#options.scratch);
      this.#store = { ...store, state: new WatchedState(store.state, this.log) };
    }
    const { state } = this.#store;
    const loaded: ActivePlugin[] = [...(current?.plugins ?? []), ...(current?.shadows ?? [])];
    // Nobody waits behind a replay's long calls.
    const threads = this.#options.scratch ? undefined : GUEST_THREADS;
    const loading = { serving: Boolean(current), warms: Boolean(this.#options.serving), threads };
    // Requests get their turn between the steps that take this thread's time.
    const yieldToTraffic = (): Promise<unknown> => (current ? sleep(1) : Promise.resolve());
    const active = async (settings: Pinned): Promise<ActivePlugin> => {
      const key = loadKey(settings);
      const known = loaded.find((other) => loadKey(other.settings as Pinned) === key)?.plugin;
      const plugin = known ?? (await (this.#options.load ?? loadPlugin)(settings, deployment, this.log, loading));
      checkPlugin({ plugin, settings }, deployment);
      if (current && !known) await probe({ plugin, settings }, deployment, yieldToTraffic);
      return { plugin, settings };
    };
    const shadow = async (settings: Pinned): Promise<Shadow> =>
      current?.shadows.find((other) => JSON.stringify(other.settings) === JSON.stringify(settings)) ??
      new Shadow(await active(settings), state);
    const [plugins, shadows] = await Promise.all([
      Promise.all(deployment.plugin.map(active)),
      Promise.all(deployment.shadows.map(shadow)),
    ]);
    checkExclusions(plugins, deployment);
    const locator = deployment.geo && (await openLocator([deployment.geo.path].flat(), current?.locator));
    const lists = new Map<string, ListSource>();
    for (const settings of deployment.list) {
      const known = this.lists.find((other) => isDeepStrictEqual(other.settings, settings));
      lists.set(settings.ref, known ?? (await ListSource.open(settings, this.log)));
    }
    checkLists([...plugins, ...shadows], lists, deployment);
    await yieldToTraffic();
    const generation = new Generation(deployment, plugins, shadows, this.stats, this.#options.plain, lists);
    generation.locator = locator;
    const { challenge } = deployment;
    if (challenge && !this.#options.scratch) {
      const secret = challenge.secret && (await readSecret(challenge.secret, 'challenge.secret'));
      generation.challenge = new (await import('../judge/challenge.js')).Challenge(challenge, NODE, state, secret);
    }
    generation.sessions = Sessions.of(deployment, NODE, state, this.log);
    if (deployment.bans && !this.#options.scratch) generation.bans = this.bans;
    const keepers = [generation.sessions, generation.bans, deployment.alert[0], challenge && !challenge.secret];
    await this.#store.prepare(generation.needsState || keepers.some(Boolean));
    if (generation.bans && !current?.bans) await this.bans.sync();
    this.#staged = generation;
  }

  commit(): void {
    const generation = this.#staged as Generation;
    const store = this.#store as Store;
    const { trial = false, plain } = this.#options;
    this.#staged = undefined;
    this.switchTo(generation, { state: store.state, trial, cache: !plain, unpacked: plain });
    const lists = [...generation.planner.lists.values()] as ListSource[];
    for (const old of this.lists) if (!lists.includes(old)) old.close();
    for (const list of this.#options.scratch ? [] : lists) list.follow();
    this.lists = lists;
    this.#bans?.follow(generation.bans !== undefined);
    this.log.level = generation.settings.log.level;
    this.record ??= store.records && new VerdictRecord(store.records, this.log, () => this.generation.settings.record);
  }

  /** Judges an event as the live plugins would, without changing state, counting it or recording it. */
  async dryRun(input: EventInput): Promise<Summary & Pick<Verdict, 'labels'>> {
    const exchange = this.open(headOf(input), { state: new OverlayState(this.store.state), trial: true, cache: false });
    const verdict = await exchange.decide(prefixOf(input.body, exchange.bodyLimit));
    return { ...summarize(exchange, verdict, true), labels: verdict.labels };
  }

  /** Counts, logs and perhaps records a final verdict. */
  override report(exchange: Exchange, verdict: Verdict, keep: boolean | undefined): Promise<unknown> | undefined {
    const { log, record } = exchange.settings;
    super.report(exchange, verdict, keep);
    this.#watch(exchange, verdict);
    const logged = !this.#options.scratch && (log.verdicts ?? this.#options.verdicts);
    const flagged = verdict.blocked || isFlagged(verdict.outcome);
    if (logged === 'all' || (logged === 'flagged' && flagged)) this.log.verdict(summarize(exchange, verdict));

    if (!(record.enabled ?? (this.#options.serving || exchange.generation.needsState))) return undefined;
    // A sign-in or a payment is always kept, so that a report can find it. So is whatever got a block page.
    // And what a model's shadow would flag, as if it had.
    const outcomes = [
      verdict.blocked ? 'restricted' : verdict.outcome,
      exchange.learned?.shadow?.outcome ?? verdict.outcome,
    ];
    const share = exchange.event.action === 'request' ? Math.max(...outcomes.map((one) => record.sample[one])) : 1;
    if (!this.record || !(keep ?? (share > 0 && Math.random() < share))) return undefined;
    const { action, network } = exchange.event;
    const mayRepeat = outcomes.some(isFlagged) && action === 'request' && keep === undefined;
    const repeats = mayRepeat
      ? this.#repeats.weightOf(`${network} ${verdict.outcome} ${verdict.tags.join().slice(0, 200)}`)
      : 1;
    if (repeats === 0) return void this.stats.events.recordsThinned++;
    const weight = keep ? 1 : repeats / share;
    if (flagged && this.#options.serving && exchange.settings.admin && exchange.event.rawPath) this.kept.add(exchange);
    return this.track(
      this.record.add(exchange, verdict, weight).then((written) => written || this.stats.events.recordsDropped++),
    );
  }

  /** Counts a verdict towards a ban, and towards alerts. */
  #watch(exchange: Exchange, verdict: Verdict): void {
    const { event, policy, generation, settings } = exchange;
    if (settings.alert.length > 0) this.#signals.noteVerdict(exchange, verdict);
    if (exchange.isBanned) this.stats.events.banned++;
    else if (
      verdict.blocked &&
      settings.bans?.after &&
      generation.mayBan(event, policy) &&
      isOffence(event, verdict, policy)
    )
      this.track(this.bans.count(event, settings.bans));
  }

  override async close(): Promise<void> {
    this.#bans?.follow(false);
    for (const list of this.lists) list.close();
    await super.close();
    await this.record?.close();
    await this.#store?.close();
  }
}
