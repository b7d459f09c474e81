import type { Maybe } from '../base/maybe.js';

/** One atomic step on one key. The names are those of the contract's `state` functions, and `entry`, which reads it whole. */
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

/** A verdict as the record keeps it: its id, and JSON. */
export type Row = [id: string, document: string];

/** Keeps documents by id. Ids sort by time. Every method rejects if the store is unavailable. */
export interface RecordStore {
  /** Resolves once the rows would survive the end of this process. */
  add(rows: Row[]): Promise<void>;
  /** Documents, newest first, each with its notes by name: the one with this id, or those before it. */
  read(
    query: { id: string } | { before: string; limit: number },
  ): Promise<{ document: string; notes: Record<string, string> }[]>;
  /** How many ids there are from one up to another. */
  count(from: string, to: string): Promise<number>;
  /** The documents with these ranks among those ids, in batches. The ranks are in order, and start at 0. */
  sample(from: string, to: string, ranks: number[]): AsyncIterable<string[]>;
  /** Writes a note on a document, or removes it for undefined. Returns false if `onlyNew` found one there. */
  note(id: string, name: string, text: string | undefined, onlyNew: boolean): Promise<boolean>;
  /** Removes some of the documents before an id or past a count. Returns whether there may be more. */
  prune(before: string, keep: number): Promise<boolean>;
  /** How many bytes the records may take without crowding out state, if the store has a limit. */
  room?(): number | undefined;
}

export type RecordKind = 'requests' | 'assessments' | 'payments';

export interface Store {
  state: StateStore;
  records?: Record<RecordKind, RecordStore>;
  /** Opens what is needed now, so that a store that cannot work fails the start. */
  prepare(needsState: boolean): Promise<void>;
  /** Why it cannot be reached now, if that is known without an operation. */
  problem?(): string | undefined;
  close(): Promise<void>;
}

/** Keeps the changes made by call, and what hosts say of themselves. Every method rejects if the store is unavailable. */
export interface ChangeStore {
  /** Tells this store from others, and holds no secret. */
  readonly address: string;
  /** Whether it can lose recent writes by itself, in a crash or a failover. */
  readonly isServer: boolean;
  /** Where a person finds a blob. */
  describe(name: string): string;
  get(name: string): Promise<Uint8Array | undefined>;
  has(name: string): Promise<boolean>;
  put(name: string, bytes: Uint8Array): Promise<void>;
  /** Writes only if it holds `before`, and returns whether it did. */
  replace(name: string, before: Uint8Array | undefined, bytes: Uint8Array): Promise<boolean>;
  remove(name: string): Promise<void>;
  /** Sets a host's report, or without one removes the host. */
  announce(id: string, report?: string): Promise<void>;
  /** Each report with its age by the store's clock. Older ones than `keepMs` are dropped. */
  hosts(keepMs: number): Promise<{ report: string; ageMs: number }[]>;
  close(): void;
}

/** Throws a result that is an Error. */
export function unwrap([result]: unknown[]): unknown {
  if (result instanceof Error) throw result;
  return result;
}
