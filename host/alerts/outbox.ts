import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../base/logger.js';
import { post, type Webhook } from './webhook.js';

const MAX_WAITING = 32;
/** Between the tries of one message. */
const PAUSES_MS = [1000, 4000, 15_000, 60_000];
const MAX_PAUSE_MS = 60_000;

export type Deliveries = Record<'sent' | 'failed' | 'dropped', number>;

/** One receiver's messages, which go in order, and hold up no other's. */
export class Outbox {
  /** Settles when all that is waiting has been sent or given up. */
  emptied: Promise<void> = Promise.resolve();
  readonly #webhook: Webhook;
  readonly #deliveries: Deliveries;
  readonly #log: Logger;
  readonly #stop: AbortSignal;
  #waiting: number = 0;

  constructor(webhook: Webhook, deliveries: Deliveries, log: Logger, stop: AbortSignal) {
    this.#webhook = webhook;
    this.#deliveries = deliveries;
    this.#log = log;
    this.#stop = stop;
  }

  add(body: string): void {
    if (this.#waiting >= MAX_WAITING) return void this.#lose('dropped', `${MAX_WAITING} others are waiting`);
    this.#waiting++;
    this.emptied = this.emptied.then(() => this.#send(body)).then(() => void this.#waiting--);
  }

  async #send(body: string): Promise<void> {
    const id = `msg_${randomUUID()}`;
    for (let tries = 0; ; tries++) {
      const miss = await post(this.#webhook, id, body);
      if (!miss) return void this.#deliveries.sent++;
      const pause = PAUSES_MS[tries];
      if (!miss.mayPass || pause === undefined || this.#stop.aborted) return this.#lose('failed', miss.error);
      const ms = Math.min(Math.max(pause, miss.retryAfterMs ?? 0), MAX_PAUSE_MS);
      await sleep(ms, undefined, { ref: false, signal: this.#stop }).catch(() => {});
    }
  }

  #lose(how: 'failed' | 'dropped', error: string): void {
    this.#deliveries[how]++;
    this.#log.write('error', 'an alert was not delivered', { receiver: this.#webhook.name, error });
  }
}
