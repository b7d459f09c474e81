import { messageOf } from '../base/errors.js';
import type { Run } from './task.js';

/** A plugin's `limits` table. docs/reference/security.md explains each. */
export interface Limits {
  fuel: number;
  memory_mb: number;
  stack_kb: number;
  output_kb: number;
  host_calls: number;
  log_kb: number;
  http_timeout_ms: number;
  http_kb: number;
}

export const DEFAULT_LIMITS: Limits = {
  fuel: 30_000_000,
  memory_mb: 64,
  stack_kb: 512,
  output_kb: 256,
  host_calls: 256,
  log_kb: 8,
  http_timeout_ms: 1000,
  http_kb: 256,
};

/** `init` and `manifest` run once, and may have long lists to read. */
export function startupLimits(limits: Limits): Limits {
  return { ...limits, fuel: limits.fuel * 10, output_kb: limits.output_kb * 32 };
}

/** A `memory_mb` for a plugin that starts at this size, with room for its calls. */
export function memoryFor(bytes: number): number {
  return 16 * Math.ceil(bytes / 2 ** 24 + 1);
}

/** What a plugin has left to spend in one phase of one event, over all its detections. */
export interface Budget {
  limits: Limits;
  fuel: number;
  /** For runs that are thrown away, because they had to wait for I/O or to move to another thread. */
  spareFuel: number;
  hostCalls: number;
  logBytes: number;
  /** Settles when the runs that have been started are paid for. */
  busy?: Promise<unknown>;
}

/** The fuel is half as much again as one call's, so a runaway detection leaves enough for the others. */
export function budgetFor(limits: Limits): Budget {
  const fuel = limits.fuel * 1.5;
  return { limits, fuel, spareFuel: fuel * 3, hostCalls: limits.host_calls, logBytes: limits.log_kb * 1024 };
}

/** Returns whether the spare fuel covered all that was wasted. */
export function pay(budget: Budget, run: Run, isDiscarded: boolean): boolean {
  const waste = (run.wasted ?? 0) + (isDiscarded ? run.fuel : 0);
  const covered = Math.min(waste, budget.spareFuel);
  budget.spareFuel -= covered;
  budget.fuel -= waste - covered + (isDiscarded ? 0 : run.fuel);
  return covered === waste;
}

/** Thrown through a guest that has met a limit. */
export class LimitMet extends Error {
  constructor(what: string, key: keyof Limits, limits: Limits) {
    super(`${what} limit met (limits.${key} = ${limits[key]})`);
  }
}

/** An engine's report of its own limits, which it throws as an ordinary exception. */
const ENGINE_OVERFLOW = /^(?:InternalError: too much recursion|RangeError: Maximum call stack)/;
const ENGINE_OUT_OF_MEMORY = /^(?:InternalError: )?(?:out of memory|allocation size overflow|string too long)/;

/** The error of a vote, for what its run threw. */
export function explain(error: unknown, limits: Limits): string {
  if (typeof error === 'string') {
    if (ENGINE_OVERFLOW.test(error)) return `stack limit met (${error})`;
    return ENGINE_OUT_OF_MEMORY.test(error) ? new LimitMet('memory', 'memory_mb', limits).message : error;
  }
  return error instanceof LimitMet ? error.message : `trapped: ${messageOf(error).replace(/^wasm trap: /, '')}`;
}
