import type { Phase } from '#wit/description';
import type * as WitHttp from '#wit/http';
import type { Level } from '#wit/log';
import type { IoError, Label, Verdict } from '#wit/types';
import type { Handlers } from '../../common/contract.js';
import { PACKED } from '../../common/packed.js';
import type { ListEntry } from '../base/list.js';

/** One call of one handler, as plain data. */
export interface Task {
  phase: Phase;
  /** The detection's place in the manifest, or PACKED for several. */
  index: number;
  fields: Label[];
  verdict?: Verdict;
  /** Whether its one field holds calls that are packed together. */
  isPacked?: boolean;
}

export type Answer = { tag: 'ok'; val: unknown } | { tag: 'err'; val: IoError };

/** A plugin's HTTP request. `bytes` stands in place of its body. */
export interface Outbound extends WitHttp.Request {
  bytes?: Uint8Array;
  /** With false, a redirect is the answer. */
  follows?: boolean;
}

/** All that a running guest can ask of the host. Arguments and results are plain data, and can cross threads. */
export interface HostCalls {
  /** Pays for one call to an import. False if the plugin has none left. */
  count(): boolean;
  log(level: Level, message: string): void;
  now(): number;
  rawBody(): Uint8Array;
  find(ref: string, text: string): ListEntry | undefined;
  randomBytes(length: number): Uint8Array;
  state(name: string, values: unknown[]): Answer;
  http(request: Outbound): Answer;
  /** The signature that an earlier run got for this question, or else this one. */
  steady(question: string, signature: Uint8Array): Uint8Array;
}

/** What a run has used, in the units of the limits with these names. Unlike fuel, ticks are the same on any machine. */
export type Usage = Record<'fuel' | 'stack_kb' | 'memory_mb' | 'ticks', number>;

/** One run of a handler. Without an error it has a value, unless it was stopped. */
export interface Run {
  value?: unknown;
  error?: string;
  /** Set where the host stopped it: with `overran` it needs a longer run, with `relinked` another, and with `exhausted` more fuel. */
  stopped?: 'overran' | 'relinked' | 'exhausted' | 'trapped' | 'refused';
  /** With `overran`: what it lacks is memory. */
  needsRoom?: boolean;
  fuel: number;
  /** What an earlier try at this run cost, before it was given up. */
  wasted?: number;
  /** Where its allowance asked for this. */
  usage?: Usage;
}

export function perform(handlers: Handlers, { phase, index, fields, verdict, isPacked }: Task): unknown {
  if (isPacked) return handlers.enrich(PACKED, fields);
  if (phase === 'feedback') return handlers.feedback(index, fields, verdict as Verdict);
  return handlers[phase === 'decide-response' ? 'decideResponse' : phase](index, fields);
}
