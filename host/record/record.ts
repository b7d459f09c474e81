import { setImmediate as nextTurn } from 'node:timers/promises';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { clip } from '../base/text.js';
import type { Settings } from '../config/schema.js';
import type { Exchange } from '../judge/exchange.js';
import type { Verdict } from '../judge/types.js';
import { nameOf } from '../judge/verdict.js';
import { isSecretLabel } from '../request/secrets.js';
import { Outage } from '../store/outage.js';
import type { RecordKind, RecordStore } from '../store/store.js';
import { RecordGroup } from './group.js';
import { type History, historyOf, type Span } from './history.js';
import { type Summary, summarize } from './summary.js';

const FORMAT = 1;
const PRUNE_EVERY_MS = 60_000;
const PAGE = 250;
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
  /** How many verdicts it stands for, where others like it were left out. */
  weight?: number;
  labels: Record<string, string>;
  /** The start of each plugin's SHA-256, by ref. */
  plugins: Record<string, string>;
  /** By kind of report, and `review` for an operator's mark. */
  feedback: Record<string, Feedback>;
}

export interface Search {
  /** A request id, a client's address, a tag, an outcome, an action, a detection, a place, or the start of a path. Empty finds everything. */
  text?: string;
  before?: string;
  limit: number;
}

function documentOf(exchange: Exchange, verdict: Verdict, weight: number): string {
  const { event, voting } = exchange;
  const labels = [...event.labels].filter(([name]) => !isSecretLabel(name) && !UNVETTED.test(name)).slice(0, 128);
  return JSON.stringify({
    format: FORMAT,
    ...summarize(exchange, verdict, true),
    time: event.time,
    tenant: event.tenant,
    weight: weight === 1 ? undefined : weight,
    labels: Object.fromEntries(labels.map(([name, value]) => [clip(name, 128), clip(value, 512)])),
    plugins: Object.fromEntries(voting.plan.plugins.map(({ plugin }) => [plugin.ref, plugin.sha256.slice(0, 12)])),
  });
}

function isFoundBy({ client, outcome, action, tags = [], path, votes = [] }: Recorded, text: string): boolean {
  if (text.startsWith('/') && path?.startsWith(text)) return true;
  const places = votes.flatMap(({ evidence = [] }) => evidence.map(({ field }) => field));
  return [client, outcome, action, ...tags, ...places, ...votes.map(nameOf)].includes(text);
}

function parse({ document, notes }: { document: string; notes: Record<string, string> }): Recorded {
  const feedback = Object.entries(notes).map(([name, text]) => [name, JSON.parse(text)]);
  return { ...JSON.parse(document), feedback: Object.fromEntries(feedback) };
}

const idOf = ({ document }: { document: string }): string => /"id":"(\w+)"/.exec(document)?.[1] ?? '';

/** The verdict record. Requests, assessments and payments are kept apart, so that a flood of one pushes out no other. */
export class VerdictRecord {
  readonly #groups: Record<RecordKind, RecordGroup>;
  readonly #all: RecordGroup[];
  readonly #timer: NodeJS.Timeout;

  constructor(stores: Record<RecordKind, RecordStore>, log: Logger, settings: () => Settings['record']) {
    const outage = new Outage(log, 'the verdict record');
    const group = (kind: RecordKind): RecordGroup =>
      new RecordGroup(stores[kind], outage, () => {
        const { retention_days, payment_days, max_records, max_mb } = settings();
        return {
          days: kind === 'payments' ? payment_days : retention_days,
          records: max_records,
          bytes: max_mb * 2 ** 20,
        };
      });
    this.#groups = { assessments: group('assessments'), payments: group('payments'), requests: group('requests') };
    this.#all = Object.values(this.#groups);
    this.#timer = setInterval(() => this.prune(), PRUNE_EVERY_MS).unref();
  }

  /** Resolves to whether the verdict was written. */
  add(exchange: Exchange, verdict: Verdict, weight: number = 1): Promise<boolean> {
    const { action, rawPath } = exchange.event;
    // Anyone can post to a form, and nothing will be reported of a post that was refused.
    const isRequest = action === 'request' || (rawPath !== undefined && verdict.blocked);
    const kind = isRequest ? 'requests' : action === 'payment' ? 'payments' : 'assessments';
    return this.#groups[kind].add(verdict.id, () => documentOf(exchange, verdict, weight));
  }

  async find(id: string): Promise<Recorded | undefined> {
    for (const group of ID.test(id) ? this.#all : []) {
      await group.written;
      const [found] = (await this.#reach(group.store.read({ id }))).map(parse);
      if (found)
        return id < this.#groups[found.action === 'payment' ? 'payments' : 'requests'].horizon ? undefined : found;
    }
    return undefined;
  }

  /** Newest first. `next` is the `before` from which to go on, if there may be more. */
  async search({ text = '', before = 'g', limit }: Search): Promise<{ records: Recorded[]; next?: string }> {
    if (ID.test(text)) return { records: [(await this.find(text)) ?? []].flat() };
    const records: Recorded[] = [];
    // A document has a detection's name apart from its plugin's.
    const needle = JSON.stringify(text.replace(/^[\w.-]+\/(?=[\w.-]+$)/, '')).slice(1, -1);
    for (let read = 0; read < SEARCH_DEPTH; read += PAGE) {
      const page = await this.#page(before, text ? PAGE : Math.min(PAGE, limit + 1));
      for (const row of page) {
        if (records.length >= limit) return { records, next: before };
        before = row.id;
        const found = row.document.includes(needle) && parse(row);
        if (found && (!text || isFoundBy(found, text))) records.push(found);
      }
      if (page.length === 0) return { records };
      await nextTurn();
    }
    return { records, next: before };
  }

  async history(span: Span): Promise<History> {
    await Promise.all(this.#all.map(({ written }) => written));
    return this.#reach(historyOf(this.#all, span, Date.now()));
  }

  /** Returns false if `onlyNew` found that kind of feedback there already. Undefined takes it back. */
  async note(
    id: string,
    kind: string,
    value: string | undefined,
    onlyNew: boolean,
    time: number = Date.now(),
  ): Promise<boolean> {
    const text = value === undefined ? undefined : JSON.stringify({ time, value } satisfies Feedback);
    for (const { store } of this.#all) if (await this.#reach(store.note(id, kind, text, onlyNew))) return true;
    return false;
  }

  async prune(): Promise<void> {
    await Promise.all(this.#all.map((group) => group.prune()));
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await Promise.all(this.#all.map(({ pruning }) => pruning));
  }

  async #page(before: string, limit: number): Promise<(Parameters<typeof parse>[0] & { id: string })[]> {
    const pages = this.#all.map(async (group) => {
      await group.written;
      const rows = await this.#reach(group.store.read({ before, limit }));
      return rows.map((row) => ({ ...row, id: idOf(row) })).filter(({ id }) => id >= group.horizon);
    });
    return (await Promise.all(pages))
      .flat()
      .sort((a, b) => (a.id < b.id ? 1 : -1))
      .slice(0, limit);
  }

  #reach<T>(work: Promise<T>): Promise<T> {
    return work.catch((cause) => {
      throw new CredenceError(
        'STORE_UNAVAILABLE',
        `the verdict record is unavailable: ${messageOf(cause)}. Try again`,
        { cause },
      );
    });
  }
}
