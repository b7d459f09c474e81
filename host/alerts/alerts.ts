import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import type { AlertKind } from '../config/incidents.js';
import type { Settings } from '../config/schema.js';
import { MemoryState } from '../store/memory.js';
import { bodyOf, type News } from './message.js';
import { type Deliveries, Outbox } from './outbox.js';
import { leading, type Signal, type StormKind } from './signals.js';
import { type Batch, Storms } from './storms.js';
import type { Webhook } from './webhook.js';

const PERIOD_MS = 1000;
/** How long a stop waits for what is not yet sent. */
const LAST_WAIT_MS = 2000;
const MAX_REMEMBERED = 2000;
const KINDS: StormKind[] = ['surge', 'ban', 'detection', 'store', 'list', 'change', 'set-aside'];
/** These are single events, and not a state. The end of one that stayed alone is no news. */
const EVENTS: StormKind[] = ['ban', 'change'];

const settingFor = (kind: StormKind): AlertKind => (kind === 'set-aside' ? 'change' : kind);

/** What alerts need of the host. */
export interface Watched {
  /** What has happened since the last call. */
  signals(): Maybe<Signal[]>;
  /** The state that the fleet shares. */
  batch: Batch;
  name(): string;
}

/** Looks at a host once a second, off every request's path, and tells the receivers of each storm. */
export class Alerts {
  readonly deliveries: Deliveries = { sent: 0, failed: 0, dropped: 0 };
  readonly #host: Watched;
  readonly #log: Logger;
  readonly #shared: Storms;
  /** While the store fails, each host counts and tells by itself. */
  readonly #own: Storms;
  /** By kind, this host's latest signals, for a message's details. */
  readonly #recent = new Map<StormKind, { time: number; signal: Signal }[]>();
  readonly #stop = new AbortController();
  #receivers: { on: AlertKind[]; key: string; outbox: Outbox }[] = [];
  #settings: Settings['alerting'] | undefined;
  #timer: NodeJS.Timeout | undefined;
  #looking: Promise<void> | undefined;

  constructor(host: Watched, log: Logger) {
    const memory = new MemoryState();
    this.#host = host;
    this.#log = log;
    this.#shared = new Storms((operations) => host.batch(operations));
    this.#own = new Storms((operations) => memory.batch(operations));
  }

  /** `webhooks` are those of `alert`, in its order. */
  configure({ alert, alerting }: Settings, webhooks: Webhook[]): void {
    this.#settings = alerting;
    this.#receivers = webhooks.map((webhook, at) => {
      const key = JSON.stringify(webhook);
      const known = this.#receivers.find((one) => one.key === key)?.outbox;
      return {
        on: alert[at]?.on ?? [],
        key,
        outbox: known ?? new Outbox(webhook, this.deliveries, this.#log, this.#stop.signal),
      };
    });
    clearInterval(this.#timer);
    this.#timer = webhooks.length > 0 ? setInterval(() => this.#look(), PERIOD_MS).unref() : undefined;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    if (!this.#timer) return;
    this.#timer = undefined;
    const last = async (): Promise<void> => {
      await this.#looking;
      await this.#look();
      this.#stop.abort();
      await Promise.all(this.#receivers.map(({ outbox }) => outbox.emptied));
    };
    await Promise.race([last(), sleep(LAST_WAIT_MS, undefined, { ref: false })]);
    this.#stop.abort();
  }

  /** It never rejects: a worker that has just died is asked again a second later. */
  #look(): Promise<void> {
    const look = async (): Promise<void> => {
      const signals = await this.#host.signals();
      for (const kind of KINDS) {
        if (this.#receivers.some(({ on }) => on.includes(settingFor(kind))))
          await this.#follow(
            kind,
            signals.filter((signal) => signal.kind === kind),
          );
      }
    };
    this.#looking ??= look()
      .catch((error) => this.#log.write('warn', 'alerts have missed a look at this host', { error: messageOf(error) }))
      .then(() => {
        this.#looking = undefined;
      });
    return this.#looking;
  }

  async #follow(kind: StormKind, signals: Signal[]): Promise<void> {
    const { surge, errors, window } = this.#settings as Settings['alerting'];
    const [now, windowMs] = [Date.now(), window * 1000];
    const recent = [...(this.#recent.get(kind) ?? []), ...signals.map((signal) => ({ time: now, signal }))];
    this.#recent.set(kind, recent.filter(({ time }) => time > now - windowMs).slice(-MAX_REMEMBERED));

    const added = signals.reduce((sum, { count }) => sum + count, 0);
    const step = (storms: Storms) =>
      storms.step(kind, added, kind === 'surge' ? surge : kind === 'detection' ? errors : 1, windowMs);
    const turn = await (this.#own.isOpen(kind) ? step(this.#own) : step(this.#shared).catch(() => step(this.#own)));
    if (!turn || (turn.phase === 'end' && EVENTS.includes(kind) && turn.count === turn.first)) return;

    const about = turn.phase === 'start' ? leading(recent.map(({ signal }) => signal)) : {};
    const news: News = { ...turn, kind, about, host: this.#host.name(), windowSeconds: window };
    for (const { on, outbox } of this.#receivers) if (on.includes(settingFor(kind))) outbox.add(bodyOf(news));
  }
}
