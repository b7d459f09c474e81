/** A plugin's `limits` table. docs/security.md explains each. */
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

/** What a plugin has left to spend in one phase of one event, over all its detections. */
export interface Budget {
  fuel: number;
  hostCalls: number;
  logBytes: number;
}

/** The fuel is half as much again as one call's, so a runaway detection leaves enough for the others. */
export function budgetFor(limits: Limits): Budget {
  return { fuel: limits.fuel * 1.5, hostCalls: limits.host_calls, logBytes: limits.log_kb * 1024 };
}

/** Thrown through a guest that has met a limit. */
export class LimitMet extends Error {
  constructor(what: string, key: keyof Limits, limits: Limits) {
    super(`${what} limit met (limits.${key} = ${limits[key]})`);
  }
}
