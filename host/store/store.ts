import type { Maybe } from '../maybe.js';

/** One atomic step on one key. The names are those of the contract's `state` functions. */
export interface Operation {
  name: string;
  /** Whose quota the key counts against: a plugin, or a shared prefix. */
  space: string;
  key: string;
  /** A value, a member or a breaker's report. */
  text?: string;
  /** An amount. For `set`, 1 means "only if new". */
  amount: number;
  /** A time to live or a window, in milliseconds. */
  duration: number;
  /** The event's time. */
  now: number;
  /** The bytes that the space may hold. */
  quota: number;
}

export interface StateStore {
  /** Applies each operation atomically, and gives its result or an Error in its place. Never rejects. */
  batch(operations: Operation[]): Maybe<unknown[]>;
  /** Applies one operation for a guest that is waiting, without a promise if it can. */
  apply(operation: Operation): Maybe<unknown>;
}

export interface Store {
  state: StateStore;
  /** Called once it is known that state is needed, so that a store that cannot work fails the start. */
  prepare(): Promise<void>;
  close(): Promise<void>;
}

/** Throws a result that is an Error. */
export function unwrap([result]: unknown[]): unknown {
  if (result instanceof Error) throw result;
  return result;
}
