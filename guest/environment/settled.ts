import { pending, runJobs } from './jobs.js';
import { HandlerPromise } from './promise.js';

/**
 * Runs a handler and every job that it starts, and gives its result. A rejection that nothing handles fails it too,
 * since a check that was not awaited would otherwise pass in silence.
 */
export function settled(handler: () => unknown): unknown {
  let outcome: { value: unknown } | { error: unknown } | undefined;
  try {
    const value = handler();
    // Most calls end here.
    if (value === undefined && !pending.any) return value;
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
  if (pending.any) {
    const { unhandled, timers } = pending;
    try {
      do runJobs();
      while (!outcome && timers?.runNext());
      if (unhandled.size > 0 && (!outcome || 'value' in outcome)) outcome = { error: [...unhandled.values()][0] };
    } finally {
      pending.any = false;
      unhandled.clear();
      timers?.clear();
    }
  }
  if (!outcome) throw new Error('its promise can never settle: a plugin has no timers or events to wait for');
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
