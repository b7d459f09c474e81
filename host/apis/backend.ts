import { hash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { z } from 'zod';
import type { ApiSettings } from '../config/api.js';
import { showPath } from '../config/locate.js';
import { parseWith } from '../config/problems.js';
import { admitOpened } from '../doors/admit.js';
import type { Engine } from '../engine/engine.js';
import type { Exchange } from '../judge/exchange.js';
import type { Verdict } from '../judge/types.js';
import type { Recorded } from '../record/record.js';
import { headerMap } from '../request/head.js';
import { type Operation, unwrap } from '../store/store.js';
import { Rejection, type Reply } from '../transport/json.js';
import { endOfTurn } from '../transport/turn.js';

/** What the doors keep for themselves, such as replies and used tokens, may take this much in each space. */
const QUOTA_BYTES = 256 << 20;
const REPLY_KEPT_MS = 3_600_000;
/** A claim that outlives this was made by a worker that has died. */
const CLAIM_KEPT_MS = 60_000;
const WAIT_FOR_TWIN_MS = 10_000;

/** Who is calling, on either transport. */
export interface Caller {
  tenant: string;
  idempotencyKey?: string;
}

export interface HttpCall extends Caller {
  parameters: Record<string, string>;
  body: Record<string, unknown>;
}

/** One API's HTTP side. */
export interface HttpApi {
  routes: Record<string, (call: HttpCall) => Promise<Reply>>;
  /** Routes for browsers, which have no API key. */
  open?: Record<string, (request: IncomingMessage) => Promise<Reply>>;
  /** The API's own error shape. */
  error(rejection: Rejection): Reply;
}

export interface Subject {
  action: string;
  tenant: string;
  ip?: string;
  agent?: string;
  labels: Record<string, string | number | boolean | undefined>;
}

/** Parses a request, or rejects it with the first field that is wrong. */
export function checked<S extends z.ZodType>(schema: S, input: unknown): z.output<S> {
  const { value, problems } = parseWith(schema, input, { isFrequent: true });
  const [problem] = problems;
  if (!problem) return value as z.output<S>;
  const field = showPath(problem.path);
  throw new Rejection(
    400,
    `${field} ${problem.message.replace('a table', 'an object').replace(/\. For a list of tables.*/, '')}`.trim(),
    field,
  );
}

/** What the four APIs ask of the engine. */
export class Backend {
  readonly engine: Engine;
  readonly #started: ApiSettings;

  constructor(engine: Engine, settings: ApiSettings) {
    this.engine = engine;
    this.#started = settings;
  }

  get settings(): ApiSettings {
    return this.engine.generation.settings.api ?? this.#started;
  }

  /**
   * Judges an event, and has it recorded before the reply goes out. `answer` makes the reply, and
   * may add what it said to the event's labels.
   */
  async assess<T>(
    { action, tenant, ip, agent, labels }: Subject,
    answer: (verdict: Verdict, exchange: Exchange) => T | Promise<T>,
  ): Promise<T> {
    const given = Object.entries(labels).flatMap(([name, value]) =>
      value === undefined || value === '' ? [] : [[name, String(value)] as const],
    );
    const head = {
      action,
      tenant,
      peer: ip,
      headers: headerMap({ 'user-agent': agent || undefined }),
      labels: new Map(given),
    };
    // The calls that arrive together are judged together, so that the embedded store commits their counts at once.
    await endOfTurn();
    const { exchange, verdict, refusal } = await admitOpened(this.engine, this.engine.open(head));
    try {
      if (refusal?.reason === 'overloaded') throw new Rejection(503, 'the server is overloaded. Try again shortly');
      return await answer(verdict, exchange);
    } finally {
      await exchange.finish(true);
    }
  }

  /** Another tenant's verdict is as unknown as one that never was. */
  async find(id: string, tenant: string, what: string): Promise<Recorded> {
    const recorded = await this.engine.record?.find(id.toLowerCase());
    if (recorded?.tenant !== tenant)
      throw new Rejection(404, `there is no such ${what}, or it has passed its retention`);
    return recorded;
  }

  /** One operation on the doors' own keys. */
  async state<T>(space: string, key: unknown[], operation: Pick<Operation, 'name'> & Partial<Operation>): Promise<T> {
    const where = { space: `h:${space}`, key: hash('sha256', JSON.stringify(key), 'base64url'), quota: QUOTA_BYTES };
    const whole = { amount: 0, duration: 0, now: Date.now(), ...where, ...operation };
    return unwrap(await this.engine.store.state.batch([whole])) as T;
  }

  /** Does the work once for each idempotency key, and gives a retry the first reply. With the store down, just does it. */
  async once<T>({ tenant, idempotencyKey }: Caller, request: unknown, work: () => Promise<T>): Promise<T> {
    if (!idempotencyKey) return work();
    const step = <R>(operation: Parameters<Backend['state']>[2]): Promise<R | undefined> =>
      this.state<R>('replies', [tenant, idempotencyKey], operation).catch(() => undefined);
    const digest = hash('sha256', JSON.stringify(request), 'base64url');
    const deadline = performance.now() + WAIT_FOR_TWIN_MS;
    while ((await step({ name: 'set', text: digest, amount: 1, duration: CLAIM_KEPT_MS })) === false) {
      const held = (await step<string>({ name: 'get' })) ?? digest;
      if (!held.startsWith(digest))
        throw new Rejection(409, 'this idempotency key was used for another request. Use a new one');
      if (held !== digest) return JSON.parse(held.slice(digest.length));
      if (performance.now() > deadline)
        throw new Rejection(503, 'the first request with this idempotency key is still under way');
      await sleep(20);
    }
    try {
      const reply = await work();
      if (!(await step({ name: 'set', text: digest + JSON.stringify(reply), duration: REPLY_KEPT_MS })))
        await step({ name: 'remove' });
      return reply;
    } catch (error) {
      await step({ name: 'remove' });
      throw error;
    }
  }
}
