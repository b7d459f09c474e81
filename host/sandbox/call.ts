import type { Answer as Reply } from '#wit/fetch';
import type { Level } from '#wit/log';
import { NEAR } from '../../common/contract.js';
import { messageOf } from '../base/errors.js';
import { type List, type ListEntry, lookUp, lookUpNear } from '../base/list.js';
import type { Maybe } from '../base/maybe.js';
import { secretHeaders } from '../request/secrets.js';
import type { Budget } from './limits.js';
import type { Pacer } from './pacer.js';
import type { Answer, HostCalls, Outbound } from './task.js';

/** A function of the contract's `state` interface, by its JavaScript name, with its arguments. */
export type StateFunction = (name: string, values: unknown[]) => Maybe<unknown>;

/** What one detection may reach during one event. A member that is missing is denied. */
export interface Scope {
  time: number;
  budget: Budget;
  pacer?: Pacer;
  /** Whoever caused the event. */
  client?: { readonly network?: string };
  log(level: Level, message: string): void;
  rawBody?: Uint8Array;
  list?(ref: string): List | undefined;
  state?: StateFunction;
  http?(request: Outbound): Promise<Reply>;
}

interface Journal {
  entries: { question: string; answer: Answer }[];
  cursor: number;
}

const PENDING: Answer = { tag: 'err', val: { tag: 'pending' } };
const LOG_LINE_OVERHEAD = 64;
/** `getRandomValues` gives no more at a time. */
export const MAX_RANDOM_BYTES = 65_536;

const isSecret = secretHeaders([]);

/** Of the headers, only credentials count. Libraries put counters and timings in others, which move on with each run. */
function questionOf({ method, url, headers, body, bytes, follows }: Outbound): string {
  const credentials = headers.filter(([name]) => isSecret(name.toLowerCase()));
  return JSON.stringify([method, url, credentials, body, bytes?.join(), follows]);
}

/**
 * One call of one handler, over all its runs. Wasm imports block and I/O does not, so a run that
 * starts slow I/O is discarded, and the handler runs again with the answers so far on record.
 */
export class Call implements HostCalls {
  readonly scope: Scope;
  /** Whether the result depends on more than the fields, or had an effect. */
  impure: boolean = false;
  /** Whether a service failed, so that an error is not the plugin's fault. */
  serviceFailed: boolean = false;
  /** Settles when the handler should run again. */
  pending: Promise<void> | undefined;
  diverged: boolean = false;
  /** Each service has its own, since a library's cache may spare one run a request that another run made. */
  readonly #journals: Record<'state' | 'http', Journal> = {
    state: { entries: [], cursor: 0 },
    http: { entries: [], cursor: 0 },
  };
  /** The calls to imports in this run, and the most in any. A call is paid for in the first run that makes it. */
  #calls: number = 0;
  #paidCalls: number = 0;
  /** What each draw gave, so that a later run gets the same. */
  readonly #drawn: Uint8Array[] = [];
  #draws: number = 0;
  #signatures: Map<string, Uint8Array> | undefined;
  #lines: [Level, string][] = [];
  #logBytes: number = 0;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  get hasLogged(): boolean {
    return this.#lines.length > 0;
  }

  /** Prepares for a run. */
  rewind(): void {
    this.pending = undefined;
    this.#journals.state.cursor = this.#journals.http.cursor = 0;
    this.#calls = this.#draws = this.#logBytes = 0;
    this.#lines = [];
  }

  /** Writes the last run's log. Discarded runs leave none. */
  settle(): void {
    this.scope.budget.logBytes -= this.#logBytes;
    for (const [level, message] of this.#lines) this.scope.log(level, message);
  }

  count(): boolean {
    if (++this.#calls <= this.#paidCalls) return true;
    if (this.scope.budget.hostCalls <= 0) return false;
    this.scope.budget.hostCalls--;
    this.#paidCalls++;
    return true;
  }

  log(level: Level, message: string): void {
    this.impure = true;
    const room = this.scope.budget.logBytes - this.#logBytes;
    if (room <= 0) return;
    this.#logBytes += message.length + LOG_LINE_OVERHEAD;
    const isLast = this.#logBytes >= this.scope.budget.logBytes;
    this.#lines.push([level, isLast ? `${message.slice(0, room)} [log limit met (limits.log_kb)]` : message]);
  }

  now(): number {
    this.impure = true;
    return this.scope.time;
  }

  find(ref: string, text: string): ListEntry | undefined {
    this.impure = true;
    const isNear = ref.startsWith(NEAR);
    const list = this.scope.list?.(isNear ? ref.slice(NEAR.length) : ref);
    return list && (isNear ? lookUpNear : lookUp)(list, text);
  }

  rawBody(): Uint8Array {
    this.impure = true;
    // A copy, since a view would take all of its buffer to another thread.
    return new Uint8Array(this.scope.rawBody ?? []);
  }

  randomBytes(length: number): Uint8Array {
    this.impure = true;
    const at = this.#draws++;
    if (this.#drawn[at]?.length !== length) this.#drawn[at] = crypto.getRandomValues(new Uint8Array(length));
    return this.#drawn[at] as Uint8Array;
  }

  steady(question: string, signature: Uint8Array): Uint8Array {
    const first = this.#signatures?.get(question) ?? signature;
    this.#signatures = (this.#signatures ?? new Map()).set(question, first);
    return first;
  }

  state(name: string, values: unknown[]): Answer {
    const { state } = this.scope;
    if (!state) return this.#deny('declare `state` in the detection. It is not available in init');
    return this.#ask(this.#journals.state, JSON.stringify([name, values]), () => state(name, values));
  }

  http(request: Outbound): Answer {
    const { http } = this.scope;
    if (!http) return this.#deny("declare the host in the detection's `http`. It is not available in init");
    return this.#ask(this.#journals.http, questionOf(request), () => http(request));
  }

  #deny(remedy: string): Answer {
    this.impure = true;
    return { tag: 'err', val: { tag: 'denied', val: `denied: ${remedy}` } };
  }

  #ask(journal: Journal, question: string, start: () => Maybe<unknown>): Answer {
    this.impure = true;
    if (this.pending || this.diverged) return PENDING;
    const recorded = journal.entries[journal.cursor++];
    if (recorded) {
      this.diverged = recorded.question !== question;
      return this.diverged ? PENDING : recorded.answer;
    }
    const record = (answer: Answer): Answer => {
      journal.entries.push({ question, answer });
      return answer;
    };
    const succeed = (val: unknown): Answer => record({ tag: 'ok', val });
    const fail = (error: unknown): Answer => {
      const denied = (error as { code?: string }).code === 'NOT_GRANTED';
      this.serviceFailed ||= !denied;
      return record({ tag: 'err', val: { tag: denied ? 'denied' : 'failed', val: messageOf(error).toWellFormed() } });
    };
    try {
      const result = start();
      if (!(result instanceof Promise)) return succeed(result);
      this.pending = result.then(succeed, fail).then(() => undefined);
      return PENDING;
    } catch (error) {
      return fail(error);
    }
  }
}
