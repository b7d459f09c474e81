// A handler must return before its engine would run a promise's jobs, and QuickJS has no way to run them sooner. So the
// build turns `async` into generators, our class takes the place of Promise, and the SDK runs its jobs.
import { connection } from './connection.js';

const EnginePromise = Promise;
const jobs: (() => void)[] = [];

export const pending = {
  /** Whether there may be jobs, timers, or rejections that nothing handles. */
  any: false,
  unhandled: new Map<object, unknown>(),
  /** Present where a library has timers. `runNext` says whether there was one. */
  timers: undefined as { runNext(): boolean; clear(): void } | undefined,
};

export function runJobs(): void {
  try {
    for (let next = 0; next < jobs.length; next++) (jobs[next] as () => void)();
  } finally {
    jobs.length = 0;
  }
}

export function enqueue(job: () => void): void {
  pending.any = true;
  // A top-level `await` is the engine's own.
  if (jobs.push(job) === 1 && !connection.services) void EnginePromise.resolve().then(runJobs);
}
