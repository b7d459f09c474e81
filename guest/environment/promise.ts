// ECMAScript's Promise, step by step, over the queue in jobs.ts.
import { enqueue, pending } from './jobs.js';
import { noteOrigin } from './origins.js';

type Callback = ((value: unknown) => unknown) | null | undefined;
type Settle = (value?: unknown) => void;
/** Promise, a subclass, or any class whose constructor takes an executor. */
type Kind = typeof HandlerPromise;

interface Resolvers {
  promise: HandlerPromise;
  resolve: Settle;
  reject: Settle;
}

/** Set while this file makes a promise for itself, whose stack would tell nothing. */
let isInner = false;

function resolversOf(kind: Kind, isForItself: boolean = false): Resolvers {
  let resolve: Settle | undefined;
  let reject: Settle | undefined;
  isInner = isForItself && kind === HandlerPromise;
  const promise = new kind((fulfil, fail) => {
    if (resolve !== undefined || reject !== undefined) throw new TypeError('the executor has been called already');
    resolve = fulfil;
    reject = fail;
  });
  if (typeof resolve === 'function' && typeof reject === 'function') return { promise, resolve, reject };
  throw new TypeError('that class gave its executor no functions');
}

function speciesOf(promise: object): Kind {
  const kind = promise.constructor as Kind | undefined;
  if (kind === HandlerPromise || kind === undefined) return HandlerPromise;
  if (Object(kind) !== kind) throw new TypeError("a promise's constructor must be an object");
  return kind[Symbol.species] ?? HandlerPromise;
}

function promiseOf(kind: Kind, value: unknown): HandlerPromise {
  if (value instanceof HandlerPromise && value.constructor === kind) return value;
  const { promise, resolve } = resolversOf(kind, true);
  resolve(value);
  return promise;
}

/** Watches each item. Once all have been recorded, it calls `conclude`. */
function gather(
  kind: Kind,
  items: Iterable<unknown>,
  watch: (item: HandlerPromise, record: Settle, resolvers: Resolvers) => void,
  conclude: (results: unknown[], resolvers: Resolvers) => void = (results, { resolve }) => resolve(results),
): HandlerPromise {
  const resolvers = resolversOf(kind);
  const results: unknown[] = [];
  let left = 1;
  const done = (): void => void (--left === 0 && conclude(results, resolvers));
  try {
    const { resolve } = kind;
    if (typeof resolve !== 'function') throw new TypeError('that class has no resolve');
    for (const item of items) {
      const index = results.push(undefined) - 1;
      let isRecorded = false;
      const record: Settle = (result) => {
        if (isRecorded) return;
        isRecorded = true;
        results[index] = result;
        done();
      };
      left++;
      watch(resolve.call(kind, item), record, resolvers);
    }
    done();
  } catch (error) {
    resolvers.reject(error);
  }
  return resolvers.promise;
}

// biome-ignore-start lint/complexity/noThisInStatic: a subclass's static methods make promises of that subclass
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

  static get [Symbol.species](): Kind {
    return this;
  }

  static resolve(value?: unknown): HandlerPromise {
    return promiseOf(this, value);
  }

  static reject(reason?: unknown): HandlerPromise {
    const { promise, reject } = resolversOf(this);
    reject(reason);
    return promise;
  }

  static all(items: Iterable<unknown>): HandlerPromise {
    return gather(this, items, (item, record, { reject }) => item.then(record, reject));
  }

  static allSettled(items: Iterable<unknown>): HandlerPromise {
    return gather(this, items, (item, record) =>
      item.then(
        (value) => record({ status: 'fulfilled', value }),
        (reason) => record({ status: 'rejected', reason }),
      ),
    );
  }

  static any(items: Iterable<unknown>): HandlerPromise {
    return gather(
      this,
      items,
      (item, record, { resolve }) => item.then(resolve, record),
      (errors, { reject }) => reject(new AggregateError(errors, 'All promises were rejected')),
    );
  }

  static race(items: Iterable<unknown>): HandlerPromise {
    return gather(
      this,
      items,
      (item, _, { resolve, reject }) => item.then(resolve, reject),
      () => {},
    );
  }

  static try(work: (...values: unknown[]) => unknown, ...values: unknown[]): HandlerPromise {
    return new this((resolve) => resolve(work(...values)));
  }

  static withResolvers(): Resolvers {
    return resolversOf(this);
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  then(onFulfilled?: Callback, onRejected?: Callback): HandlerPromise {
    const isPending = this.#state === 'pending';
    const { promise, resolve, reject } = resolversOf(speciesOf(this), true);
    const react = (): void => {
      const isFulfilled = this.#state === 'fulfilled';
      const callback = isFulfilled ? onFulfilled : onRejected;
      try {
        if (typeof callback === 'function') resolve(callback(this.#value));
        else (isFulfilled ? resolve : reject)(this.#value);
      } catch (error) {
        reject(error);
      }
    };
    pending.unhandled.delete(this);
    if (isPending) this.#waiting.push(react);
    else enqueue(react);
    return promise;
  }

  catch(onRejected?: Callback): HandlerPromise {
    return this.then(undefined, onRejected);
  }

  finally(onSettled?: () => unknown): HandlerPromise {
    if (typeof onSettled !== 'function') return this.then(onSettled, onSettled);
    const kind = speciesOf(this);
    return this.then(
      (value) => promiseOf(kind, onSettled()).then(() => value),
      (reason) =>
        promiseOf(kind, onSettled()).then(() => {
          throw reason;
        }),
    );
  }

  /** Runs an executor or a thenable's `then`, of whose calls back only the first counts. */
  #follow(executor: (resolve: Settle, reject: Settle) => void, thenable?: unknown): void {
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
      Reflect.apply(executor, thenable, [once((value) => this.#resolve(value)), reject]);
    } catch (error) {
      reject(error);
    }
  }

  #resolve(value: unknown): void {
    try {
      if (value === this) throw new TypeError('a promise cannot resolve to itself');
      const then = Object(value) === value && (value as PromiseLike<unknown>).then;
      if (typeof then === 'function') enqueue(() => this.#follow(then, value));
      else this.#settle('fulfilled', value);
    } catch (error) {
      this.#settle('rejected', error);
    }
  }

  #settle(state: 'fulfilled' | 'rejected', value: unknown): void {
    this.#state = state;
    this.#value = value;
    pending.any = true;
    if (state === 'rejected' && this.#origin) noteOrigin(value, this.#origin);
    if (state === 'rejected' && this.#waiting.length === 0) pending.unhandled.set(this, value);
    for (const react of this.#waiting.splice(0)) enqueue(react);
  }
}
// biome-ignore-end lint/complexity/noThisInStatic: as above
