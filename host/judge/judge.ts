import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Platform } from '../base/platform.js';
import { type BodySource, type Prefix, prefixOf } from '../request/body.js';
import type { Event } from '../request/event.js';
import { type Head, headerMap, headOf } from '../request/head.js';
import type { EventInput } from '../request/types.js';
import { NONE } from '../sandbox/result.js';
import type { RunOptions } from './calls.js';
import { Exchange, type ExchangeOwner } from './exchange.js';
import type { Generation } from './generation.js';
import { Stats } from './stats.js';
import type { Verdict } from './types.js';
import { Waiting } from './waiting.js';

/** Feedback that would wait behind more than this is dropped and counted. */
const MAX_DEFERRED = 10_000;

/** Judges events on the current generation, and switches to the next in one step. */
export class Judge<Log extends Logger = Logger> implements ExchangeOwner {
  readonly stats: Stats = new Stats();
  readonly log: Log;
  readonly platform: Platform;
  /** Requests that doors hold while they wait. */
  readonly pending = { bodies: new Waiting(), verdicts: new Waiting() };
  protected running: { generation: Generation; runOptions: RunOptions } | undefined;
  #closed: boolean = false;
  readonly #warnings = new Set<string>();
  readonly #deferred = new Set<Promise<void>>();

  constructor(platform: Platform, log: Log) {
    this.platform = platform;
    this.log = log;
  }

  get generation(): Generation {
    return this.#live().generation;
  }

  switchTo(generation: Generation, runOptions: RunOptions): void {
    this.running = { generation, runOptions };
    const names = generation.plugins.flatMap(({ plugin }) =>
      plugin.manifest.detections.map(({ name }) => `${plugin.ref}/${name}`),
    );
    for (const name of this.stats.detections.keys()) if (!names.includes(name)) this.stats.detections.delete(name);
    const known = new Map(this.stats.since);
    this.stats.since.clear();
    for (const { ref, sha256, manifest } of generation.plugins.map(({ plugin }) => plugin)) {
      const before = manifest.detections.map(({ name }) => ({ ...this.stats.detection(ref, name) }));
      const same = known.get(ref);
      this.stats.since.set(ref, same?.sha256 === sha256 ? same : { sha256, before });
    }
    const ids = new Set(generation.exclusions.all.map(({ id }) => id));
    for (const id of this.stats.exclusionUses.keys()) if (!ids.has(id)) this.stats.exclusionUses.delete(id);
  }

  open(head: Head, runOptions: RunOptions = this.#live().runOptions): Exchange {
    if (this.#closed) throw new CredenceError('CLOSED', 'the host is closed. Create another');
    return new Exchange(this, this.generation, head, runOptions);
  }

  /** Takes an event through all its phases. `onFinal` comes between its last verdict and its feedback. */
  async evaluate(input: EventInput, onFinal?: (event: Event, verdict: Verdict) => void): Promise<Verdict> {
    const exchange = this.open(headOf(input));
    const { response } = input;
    let verdict = exchange.decide(prefixOf(input.body, exchange.bodyLimit));
    if (verdict instanceof Promise) verdict = await this.track(verdict);
    if (response && !verdict.blocked) {
      const { status, headers, body } = response;
      const source: BodySource | undefined = body ? ({ bytes }) => prefixOf(body, bytes) as Prefix : undefined;
      verdict = exchange.respond(status, exchange.readsResponse ? headerMap(headers) : undefined, source);
      if (verdict instanceof Promise) verdict = await this.track(verdict);
    }
    onFinal?.(exchange.event, verdict);
    exchange.finish();
    return verdict;
  }

  report(exchange: Exchange, verdict: Verdict, _keep: boolean | undefined): Promise<unknown> | undefined {
    this.stats.verdict(verdict, exchange.elapsed);
    const { exclusionUses, learnedShadow } = this.stats;
    if (exchange.learned?.shadow) learnedShadow.compared++;
    if (exchange.learned?.shadow?.disagrees) learnedShadow.disagreements++;
    for (const { id } of exchange.voting.views.used ?? NONE) exclusionUses.set(id, (exclusionUses.get(id) ?? 0) + 1);
    return undefined;
  }

  /** Counts a request of which a setting kept a part from us. The warning names that setting, and is logged once. */
  blind(part: keyof Stats['blind'], warning: string): void {
    this.stats.blind[part]++;
    this.warnOnce(warning);
  }

  warnOnce(warning: string): void {
    if (!this.#warnings.has(warning)) this.log.write('warn', warning);
    this.#warnings.add(warning);
  }

  defer(work: () => Promise<void>): void {
    if (this.#deferred.size >= MAX_DEFERRED) this.stats.events.feedbackDropped++;
    else
      this.track(this.platform.nextTurn().then(work)).catch((error) =>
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
  }

  /** Has `idle` wait for the work. */
  protected track<T>(work: Promise<T>): Promise<T> {
    const forget = (): void => void this.#deferred.delete(tracked);
    const tracked: Promise<void> = work.then(forget, forget);
    this.#deferred.add(tracked);
    return work;
  }

  #live(): { generation: Generation; runOptions: RunOptions } {
    if (!this.running) throw new CredenceError('CLOSED', 'the host has not started');
    return this.running;
  }
}
