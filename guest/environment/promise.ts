// A handler must return before its engine would run a promise's jobs, and QuickJS has no way to run them sooner. So the
// build turns `async` into generators, and this class, whose jobs the SDK runs, takes the place of Promise.
import { connection } from './connection.js';
import { noteOrigin } from './origins.js';

type Callback = ((value: unknown) => unknown) | null | undefined;
type Settle = (value?: unknown) => void;

const EnginePromise = Promise;
const jobs: (() => void)[] = [];
const unhandled = new Map<HandlerPromise, unknown>();
/** Set while this file makes a promise for itself, whose stack would tell nothing. */
let isInner = false;
/** Whether there may be jobs, or rejections that nothing handles. */
let hasWork = false;

function runJobs(): void {
  try {
    for (let next = 0; next < jobs.length; next++) (jobs[next] as () => void)();
  } finally {
    jobs.length = 0;
  }
}

export function enqueue(job: () => void): void {
  hasWork = true;
  // A top-level `await` is the engine's own.
  if (jobs.push(job) === 1 && !connection.services) void EnginePromise.resolve().then(runJobs);
}

function gather(
  items: Iterable<unknown>,
  watch: (item: HandlerPromise, record: Settle, resolve: Settle, reject: Settle) => void,
  conclude: (results: unknown[]) => unknown = (results) => results,
): HandlerPromise {
  return new HandlerPromise((resolve, reject) => {
    const results: unknown[] = [];
    let left = 1;
    const done = (): void => void (--left === 0 && resolve(conclude(results)));
    for (const item of items) {
      const index = results.push(undefined) - 1;
      const record: Settle = (result) => {
        results[index] = result;
        done();
      };
      left++;
      watch(HandlerPromise.resolve(item), record, resolve, reject);
    }
    done();
  });
}

export class HandlerPromise {
  #state: 'pending' | 'fulfilled' | 'rejected' = 'pending';
  #value: unknown;
  #waiting: (() => void)[] = [];
  readonly #origin: Error | undefined = isInner ? undefined : new Error();

  constructor(executor: (resolve: Settle, reject: Settle) => void) {
    isInner = false;
    if (typeof executor !== 'function') throw new TypeError('a Promise needs a function');
    this.#follow(executor);
  }

  get [Symbol.toStringTag](): string {
    return 'Promise';
  }

  static resolve(value?: unknown): HandlerPromise {
    if (value instanceof HandlerPromise) return value;
    isInner = true;
    return new HandlerPromise((resolve) => resolve(value));
  }

  static reject(reason?: unknown): HandlerPromise {
    return new HandlerPromise((_, reject) => reject(reason));
  }

  static all(items: Iterable<unknown>): HandlerPromise {
    return gather(items, (item, record, _, reject) => item.then(record, reject));
  }

  static allSettled(items: Iterable<unknown>): HandlerPromise {
    return gather(items, (item, record) =>
      item.then(
        (value) => record({ status: 'fulfilled', value }),
        (reason) => record({ status: 'rejected', reason }),
      ),
    );
  }

  static any(items: Iterable<unknown>): HandlerPromise {
    const fail = (errors: unknown[]): unknown =>
      HandlerPromise.reject(new AggregateError(errors, 'All promises were rejected'));
    return gather(items, (item, record, resolve) => item.then(resolve, record), fail);
  }

  static race(items: Iterable<unknown>): HandlerPromise {
    return new HandlerPromise((resolve, reject) => {
      for (const item of items) HandlerPromise.resolve(item).then(resolve, reject);
    });
  }

  static withResolvers(): { promise: HandlerPromise; resolve?: Settle; reject?: Settle } {
    const resolvers = {};
    return {
      promise: new HandlerPromise((resolve, reject) => Object.assign(resolvers, { resolve, reject })),
      ...resolvers,
    };
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  then(onFulfilled?: Callback, onRejected?: Callback): HandlerPromise {
    unhandled.delete(this);
    isInner = true;
    return new HandlerPromise((resolve, reject) => {
      const react = (): void => {
        const [callback, pass] = this.#state === 'fulfilled' ? [onFulfilled, resolve] : [onRejected, reject];
        try {
          if (typeof callback === 'function') resolve(callback(this.#value));
          else pass(this.#value);
        } catch (error) {
          reject(error);
        }
      };
      if (this.#state === 'pending') this.#waiting.push(react);
      else enqueue(react);
    });
  }

  catch(onRejected?: Callback): HandlerPromise {
    return this.then(undefined, onRejected);
  }

  finally(onSettled?: () => unknown): HandlerPromise {
    const after = (): HandlerPromise => HandlerPromise.resolve(onSettled?.());
    return this.then(
      (value) => after().then(() => value),
      (reason) => after().then(() => HandlerPromise.reject(reason)),
    );
  }

  /** Runs an executor or a thenable's `then`, of whose calls back only the first counts. */
  #follow(executor: (resolve: Settle, reject: Settle) => void): void {
    let isDone = false;
    const once =
      (settle: Settle): Settle =>
      (value) => {
        if (isDone) return;
        isDone = true;
        settle(value);
      };
    const reject = once((reason) => this.#settle('rejected', reason));
    try {
      executor(
        once((value) => this.#resolve(value)),
        reject,
      );
    } catch (error) {
      reject(error);
    }
  }

  #resolve(value: unknown): void {
    try {
      if (value === this) throw new TypeError('a promise cannot resolve to itself');
      const then = Object(value) === value && (value as PromiseLike<unknown>).then;
      if (typeof then === 'function') enqueue(() => this.#follow(then.bind(value)));
      else this.#settle('fulfilled', value);
    } catch (error) {
      this.#settle('rejected', error);
    }
  }

  #settle(state: 'fulfilled' | 'rejected', value: unknown): void {
    this.#state = state;
    this.#value = value;
    hasWork = true;
    if (state === 'rejected' && this.#origin) noteOrigin(value, this.#origin);
    if (state === 'rejected' && this.#waiting.length === 0) unhandled.set(this, value);
    for (const react of this.#waiting.splice(0)) enqueue(react);
  }
}

/**
 * Runs a handler and every job that it starts, and gives its result. A rejection that nothing handles fails it too,
 * since a check that was not awaited would otherwise pass in silence.
 */
export function settled(handler: () => unknown): unknown {
  let outcome: { value: unknown } | { error: unknown } | undefined;
  try {
    const value = handler();
    // Most calls end here.
    if (value === undefined && !hasWork) return value;
    if (typeof (value as PromiseLike<unknown> | undefined)?.then !== 'function') outcome = { value };
    else {
      const keep = (kept: typeof outcome): void => {
        outcome = kept;
      };
      HandlerPromise.resolve(value).then(
        (value) => keep({ value }),
        (error) => keep({ error }),
      );
    }
  } catch (error) {
    outcome = { error };
  }
  if (jobs.length > 0) runJobs();
  hasWork = false;
  if (unhandled.size > 0) {
    const [error] = unhandled.values();
    unhandled.clear();
    if (!outcome || 'value' in outcome) throw error;
  }
  if (!outcome) throw new Error('its promise can never settle: a plugin has no timers or events to wait for');
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
