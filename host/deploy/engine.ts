import { setImmediate as nextTurn } from 'node:timers/promises';
import { isFlagged } from '../../common/decision/mass.js';
import { CredenceError, messageOf } from '../base/errors.js';
import { Exchange } from '../judge/exchange.js';
import { Generation } from '../judge/generation.js';
import type { ActivePlugin } from '../judge/plan.js';
import { Shadow } from '../judge/shadow.js';
import { Stats } from '../judge/stats.js';
import type { EventInput, Verdict } from '../judge/types.js';
import type { RunOptions } from '../judge/voting.js';
import { Log, type LogDestination } from '../record/log.js';
import { VerdictRecord } from '../record/record.js';
import { type Summary, summarize } from '../record/summary.js';
import { prefixOf } from '../request/body.js';
import { type Head, headerMap, headOf } from '../request/event.js';
import { openStore } from '../store/open.js';
import { OverlayState } from '../store/overlay.js';
import type { Store } from '../store/store.js';
import { openLocator } from './geo.js';
import { checkPlugin, type Deployment, loadKey, loadPlugin, type Pinned, probe } from './loader.js';

/** Feedback that would wait behind more than this is dropped and counted. */
const MAX_DEFERRED = 10_000;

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
  /** Runs without result caches and triggers, to check that they change nothing. */
  plain?: boolean;
  /** Runs plugins from somewhere other than their components. */
  load?: typeof loadPlugin;
}

/** Judges events on the current generation, and switches to the next in one step. */
export class Engine {
  readonly stats: Stats = new Stats();
  readonly log: Log;
  /** A scratch engine has none. */
  record: VerdictRecord | undefined;
  readonly #options: EngineOptions;
  #running: { generation: Generation; store: Store; runOptions: RunOptions } | undefined;
  #staged: Generation | undefined;
  #store: Store | undefined;
  #closed: boolean = false;
  readonly #deferred = new Set<Promise<void>>();
  /** Requests that doors hold while they wait. */
  readonly pending = { bodies: 0, verdicts: 0 };

  constructor(options: EngineOptions = {}) {
    this.#options = options;
    this.log = new Log(options.log);
  }

  get generation(): Generation {
    return this.#live().generation;
  }

  get runOptions(): RunOptions {
    return this.#live().runOptions;
  }

  get store(): Store {
    return this.#live().store;
  }

  /** Loads and checks a deployment, and keeps it ready for `commit`. Plugins that have not changed are reused. */
  async stage(deployment: Deployment): Promise<void> {
    this.#staged = undefined;
    const current = this.#running?.generation;
    if (!current) this.log.level = deployment.log.level;
    this.#store ??= await openStore(deployment, this.log, this.#options.scratch);
    const { state } = this.#store;
    const loaded: ActivePlugin[] = [...(current?.plugins ?? []), ...(current?.shadows ?? [])];
    const active = async (settings: Pinned): Promise<ActivePlugin> => {
      const key = loadKey(settings);
      const known = loaded.find((other) => loadKey(other.settings as Pinned) === key)?.plugin;
      const plugin =
        known ?? (await (this.#options.load ?? loadPlugin)(settings, deployment, this.log, Boolean(current)));
      checkPlugin({ plugin, settings }, deployment);
      if (current && !known) await probe({ plugin, settings }, deployment);
      return { plugin, settings };
    };
    const shadow = async (settings: Pinned): Promise<Shadow> =>
      current?.shadows.find((other) => JSON.stringify(other.settings) === JSON.stringify(settings)) ??
      new Shadow(await active(settings), state);
    const [plugins, shadows] = await Promise.all([
      Promise.all(deployment.plugin.map(active)),
      Promise.all(deployment.shadows.map(shadow)),
    ]);
    const locator = deployment.geo && (await openLocator(deployment.geo.path, current?.locator));
    await nextTurn();
    const generation = new Generation(deployment, plugins, shadows, this.stats, this.#options.plain);
    generation.locator = locator;
    await this.#store.prepare(generation.needsState);
    this.#staged = generation;
  }

  commit(): void {
    const generation = this.#staged as Generation;
    const store = this.#store as Store;
    const { trial = false, plain } = this.#options;
    this.#staged = undefined;
    this.#running = { generation, store, runOptions: { state: store.state, trial, cache: !plain } };
    this.log.level = generation.settings.log.level;
    this.record ??= store.records && new VerdictRecord(store.records, this.log, () => this.generation.settings.record);
    const names = generation.plugins.flatMap(({ plugin }) =>
      plugin.manifest.detections.map(({ name }) => `${plugin.ref}/${name}`),
    );
    for (const name of this.stats.detections.keys()) if (!names.includes(name)) this.stats.detections.delete(name);
  }

  open(head: Head, runOptions: RunOptions = this.runOptions): Exchange {
    if (this.#closed) throw new CredenceError('CLOSED', 'the host is closed. Create another');
    return new Exchange(this, this.generation, head, runOptions);
  }

  /** Takes an event through all its phases. */
  async evaluate(input: EventInput): Promise<Verdict> {
    const exchange = this.open(headOf(input));
    const { response } = input;
    let verdict = exchange.decide(prefixOf(input.body, exchange.bodyLimit));
    if (verdict instanceof Promise) verdict = await this.#track(verdict);
    if (response && !verdict.blocked) {
      verdict = exchange.respond(response.status, exchange.readsResponse ? headerMap(response.headers) : undefined);
      if (verdict instanceof Promise) verdict = await this.#track(verdict);
    }
    exchange.finish();
    return verdict;
  }

  /** Judges an event as the live plugins would, without changing state, counting it or recording it. */
  async dryRun(input: EventInput): Promise<Summary & Pick<Verdict, 'labels'>> {
    const exchange = this.open(headOf(input), { state: new OverlayState(this.store.state), trial: true, cache: false });
    const verdict = await exchange.decide(prefixOf(input.body, exchange.bodyLimit));
    return { ...summarize(exchange, verdict, true), labels: verdict.labels };
  }

  /** Counts, logs and perhaps records a final verdict. */
  report(exchange: Exchange, verdict: Verdict, keep: boolean | undefined): Promise<unknown> | undefined {
    const { log, record } = exchange.settings;
    this.stats.verdict(verdict, exchange.elapsed);
    const logged = !this.#options.scratch && (log.verdicts ?? this.#options.verdicts);
    const flagged = verdict.blocked || isFlagged(verdict.outcome);
    if (logged === 'all' || (logged === 'flagged' && flagged)) this.log.verdict(summarize(exchange, verdict));

    if (!(record.enabled ?? (this.#options.serving || exchange.generation.needsState))) return undefined;
    // A sign-in or a payment is always kept, so that a report can find it. So is whatever got a block page.
    const share =
      exchange.event.action === 'request' ? record.sample[verdict.blocked ? 'restricted' : verdict.outcome] : 1;
    if (!this.record || !(keep ?? (share > 0 && Math.random() < share))) return undefined;
    return this.#track(
      this.record.add(exchange, verdict).then((written) => written || this.stats.events.recordsDropped++),
    );
  }

  /** Runs work after the response has gone. `idle` waits for it. */
  defer(work: () => Promise<void>): void {
    if (this.#deferred.size >= MAX_DEFERRED) this.stats.events.feedbackDropped++;
    else
      this.#track(nextTurn().then(work)).catch((error) =>
        this.log.write('error', 'feedback failed', { error: messageOf(error) }),
      );
  }

  /** Resolves once no feedback or evaluation is under way. */
  async idle(): Promise<void> {
    while (this.#deferred.size > 0) await Promise.all(this.#deferred);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.idle();
    await this.record?.close();
    await this.#store?.close();
  }

  #track<T>(work: Promise<T>): Promise<T> {
    const forget = (): void => void this.#deferred.delete(tracked);
    const tracked: Promise<void> = work.then(forget, forget);
    this.#deferred.add(tracked);
    return work;
  }

  #live(): { generation: Generation; store: Store; runOptions: RunOptions } {
    if (!this.#running) throw new CredenceError('CLOSED', 'the host has not started');
    return this.#running;
  }
}
