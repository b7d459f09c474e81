import { setImmediate as nextTurn } from 'node:timers/promises';
import { DEFAULT_THRESHOLDS } from '../../common/decision/mass.js';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { clip } from '../base/text.js';
import type { Settings } from '../config/schema.js';
import type { Exchange } from '../judge/exchange.js';
import type { PastVerdict } from '../judge/narrowest.js';
import type { Verdict } from '../judge/types.js';
import { idPrefix } from '../request/id.js';
import { isSecretLabel } from '../request/secrets.js';
import { Outage } from '../store/outage.js';
import type { RecordStore, Row } from '../store/store.js';
import { type Summary, summarize } from './summary.js';

const FORMAT = 1;
const MAX_WAITING = 10_000;
const PRUNE_EVERY_MS = 60_000;
const PRUNE_AFTER_ROWS = 500;
const PAGE = 250;
/** What a store adds to a document: its key, its place in the index, and the allocator's rounding. */
const STORED = { factor: 1.25, bytes: 400 };
/** How far back one search reads before it returns a place to go on from. */
const SEARCH_DEPTH = 50_000;
/** Parts of the path, which is recorded without its secrets, and whatever a caller chose to attach. */
const UNVETTED = /^(?:route|agent\.metadata)\./;
const ID = /^[0-9a-f]{26}$/;

export interface Feedback {
  time: number;
  /** What was reported, such as `success`, `fraud`, or for a review `right` or `wrong`. */
  value: string;
}

/** One verdict in the record. */
export interface Recorded extends Summary {
  format: number;
  time: number;
  tenant: string;
  labels: Record<string, string>;
  /** The start of each plugin's SHA-256, by ref. */
  plugins: Record<string, string>;
  /** By kind of report, and `review` for an operator's mark. */
  feedback: Record<string, Feedback>;
}

export interface Search {
  /** A request id, a client's address, a tag, an outcome, a place, or the start of a path. Empty finds everything. */
  text?: string;
  before?: string;
  limit: number;
}

function documentOf(exchange: Exchange, verdict: Verdict): string {
  const { event, voting } = exchange;
  const labels = [...event.labels].filter(([name]) => !isSecretLabel(name) && !UNVETTED.test(name)).slice(0, 128);
  return JSON.stringify({
    format: FORMAT,
    ...summarize(exchange, verdict, true),
    time: event.time,
    tenant: event.tenant,
    labels: Object.fromEntries(labels.map(([name, value]) => [clip(name, 128), clip(value, 512)])),
    plugins: Object.fromEntries(voting.plan.plugins.map(({ plugin }) => [plugin.ref, plugin.sha256.slice(0, 12)])),
  });
}

function isFoundBy({ client, outcome, tags = [], path, votes = [] }: Recorded, text: string): boolean {
  if (text.startsWith('/') && path?.startsWith(text)) return true;
  const places = votes.flatMap(({ evidence = [] }) => evidence.map(({ field }) => field));
  return [client, outcome, ...tags, ...places].includes(text);
}

/** A recorded verdict, in the form from which exclusions are worked out. */
export function pastVerdictOf(recorded: Summary): PastVerdict {
  const { votes = [], count = 0, thresholds = { ...DEFAULT_THRESHOLDS, combine: 'dempster' } } = recorded;
  return { ...recorded, votes, count, thresholds };
}

function parse({ document, notes }: { document: string; notes: Record<string, string> }): Recorded {
  const feedback = Object.entries(notes).map(([name, text]) => [name, JSON.parse(text)]);
  return { ...JSON.parse(document), feedback: Object.fromEntries(feedback) };
}

/** The verdict record: writes in batches, reads, and keeps to the retention. */
export class VerdictRecord {
  readonly #store: RecordStore;
  readonly #outage: Outage;
  readonly #settings: () => Settings['record'];
  readonly #timer: NodeJS.Timeout;
  #batch: { rows: Row[]; written: Promise<boolean> } | undefined;
  #waiting: number = 0;
  #sincePrune: number = 0;
  /** A moving average of what a record takes. */
  #recordBytes: number = 0;
  #pruning: Promise<void> | undefined;

  constructor(store: RecordStore, log: Logger, settings: () => Settings['record']) {
    this.#store = store;
    this.#outage = new Outage(log, 'the verdict record');
    this.#settings = settings;
    this.#timer = setInterval(() => this.prune(), PRUNE_EVERY_MS).unref();
  }

  /** Resolves to whether the verdict was written. It never rejects, since no failure here may stop traffic. */
  async add(exchange: Exchange, verdict: Verdict): Promise<boolean> {
    if (this.#waiting >= MAX_WAITING) return false;
    this.#waiting++;
    this.#batch ??= { rows: [], written: nextTurn().then(() => this.#write()) };
    this.#batch.rows.push([verdict.id, documentOf(exchange, verdict)]);
    return this.#batch.written;
  }

  async find(id: string): Promise<Recorded | undefined> {
    if (!ID.test(id) || id < this.#horizon()) return undefined;
    await this.#batch?.written;
    return (await this.#reach((store) => store.read({ id }))).map(parse)[0];
  }

  /** Newest first. `next` is the `before` from which to go on, if there may be more. */
  async search({ text = '', before = 'g', limit }: Search): Promise<{ records: Recorded[]; next?: string }> {
    if (ID.test(text)) return { records: [(await this.find(text)) ?? []].flat() };
    await this.#batch?.written;
    const records: Recorded[] = [];
    const needle = JSON.stringify(text).slice(1, -1);
    for (let read = 0; read < SEARCH_DEPTH; read += PAGE) {
      const page = await this.#reach((store) => store.read({ before, limit: text ? PAGE : Math.min(PAGE, limit + 1) }));
      for (const row of page) {
        if (records.length >= limit) return { records, next: before };
        before = /"id":"(\w+)"/.exec(row.document)?.[1] ?? '';
        if (before < this.#horizon()) return { records };
        const found = row.document.includes(needle) && parse(row);
        if (found && (!text || isFoundBy(found, text))) records.push(found);
      }
      if (page.length === 0) return { records };
      await nextTurn();
    }
    return { records, next: before };
  }

  /** Returns false if `onlyNew` found that kind of feedback there already. Undefined takes it back. */
  note(id: string, kind: string, value: string | undefined, onlyNew: boolean): Promise<boolean> {
    const text = value === undefined ? undefined : JSON.stringify({ time: Date.now(), value } satisfies Feedback);
    return this.#reach((store) => store.note(id, kind, text, onlyNew));
  }

  prune(): Promise<void> {
    const work = async (): Promise<void> => {
      while (await this.#store.prune(this.#horizon(), this.#most())) await nextTurn();
    };
    this.#sincePrune = 0;
    this.#pruning ??= work()
      .catch((error) => this.#outage.failed(error))
      .finally(() => {
        this.#pruning = undefined;
      });
    return this.#pruning;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#pruning;
  }

  /** How many records to keep. */
  #most(): number {
    const { max_records, max_mb } = this.#settings();
    const bytes = Math.min(max_mb * 2 ** 20, this.#store.room?.() ?? Infinity);
    return Math.min(max_records, Math.ceil(bytes / this.#recordBytes));
  }

  #horizon(): string {
    return idPrefix(Date.now() - this.#settings().retention_days * 86_400_000);
  }

  async #write(): Promise<boolean> {
    const rows = this.#batch?.rows ?? [];
    this.#batch = undefined;
    for (const [, document] of rows) {
      const bytes = Buffer.byteLength(document) * STORED.factor + STORED.bytes;
      this.#recordBytes += (bytes - this.#recordBytes) / (this.#recordBytes ? 100 : 1);
    }
    try {
      await this.#store.add(rows);
      this.#outage.worked();
      return true;
    } catch (error) {
      this.#outage.failed(error);
      return false;
    } finally {
      this.#waiting -= rows.length;
      this.#sincePrune += rows.length;
      if (this.#sincePrune >= Math.min(PRUNE_AFTER_ROWS, this.#most() / 10)) this.prune();
    }
  }

  #reach<T>(work: (store: RecordStore) => Promise<T>): Promise<T> {
    return work(this.#store).catch((cause) => {
      throw new CredenceError(
        'STORE_UNAVAILABLE',
        `the verdict record is unavailable: ${messageOf(cause)}. Try again`,
        { cause },
      );
    });
  }
}
