import type { IncomingMessage } from 'node:http';
import type { Outcome } from '../../common/decision/mass.js';
import type { Offer } from '../backtest/offer.js';
import type { RuleTrial } from '../backtest/rule-trial.js';
import type { Deployer } from '../deploy/deployer.js';
import type { BanListing, GivenBan } from '../engine/bans.js';
import type { Pinned } from '../engine/loader.js';
import type { ExclusionStatus, PluginStatus } from '../judge/status-types.js';
import type { History, Span } from '../record/history.js';
import type { Metric } from '../record/metrics.js';
import type { Recorded, Search } from '../record/record.js';
import type { Summary } from '../record/summary.js';
import type { EventInput } from '../request/types.js';
import type { Reply } from '../transport/json.js';

export interface Overview {
  outcomes: Record<Outcome, number>;
  /** A histogram of the time spent judging. */
  seconds: { bounds: readonly number[]; counts: number[] };
}

/** What the admin door can ask of one worker. */
export interface WorkerQueries {
  exclusions(): ExclusionStatus[];
  stateProblem(): string | undefined;
  dryRun(input: EventInput): Promise<Summary>;
  search(search: Search): Promise<{ records: Recorded[]; next?: string }>;
  find(id: string): Promise<Recorded | undefined>;
  /** With `ifKept`, only the worker that still holds the request answers. */
  offer(id: string, ifKept: boolean): Promise<Offer | undefined>;
  report(id: string, kind: string): Promise<Recorded | undefined>;
  review(id: string, mark: 'right' | 'wrong'): Promise<Recorded | undefined>;
  history(span: Span): Promise<History>;
  tryRule(plugin: Pinned): Promise<RuleTrial>;
  listBans(address: string | undefined): Promise<BanListing>;
  /** Reads the store first. */
  bannedAddresses(): Promise<string[]>;
  addBan(ban: GivenBan): Promise<void>;
  liftBan(address: string): Promise<boolean>;
}

type Methods<T> = { [M in keyof T]: (...values: never[]) => unknown };

/** Calls a method on every worker, or on any one. */
export interface Workers<T extends Methods<T>> {
  all<M extends keyof T & string>(method: M, ...values: Parameters<T[M]>): Promise<Awaited<ReturnType<T[M]>>[]>;
  any<M extends keyof T & string>(method: M, ...values: Parameters<T[M]>): Promise<Awaited<ReturnType<T[M]>>>;
}

/** What the admin door acts on. */
export interface Control {
  deployer: Deployer;
  pool: Workers<WorkerQueries> & { plugins(): Promise<PluginStatus[]>; metrics(): Promise<Metric[][]>; size: number };
  /** False while starting and draining. */
  isReady(): boolean;
}

export type Handler = (
  control: Control,
  request: IncomingMessage,
  parameters: Record<string, string>,
  query: URLSearchParams,
) => Promise<Reply>;
