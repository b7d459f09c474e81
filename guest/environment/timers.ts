// For libraries, which time their requests out and pause between tries. Time stands still in a handler, so a timer
// fires, with no wait, only when the handler has nothing else to wait for. Those left at its end are dropped.
import { provide } from './connection.js';
import { pending } from './jobs.js';

type Callback = (...values: unknown[]) => void;

const timers = new Map<number, { at: number; every?: number; run(): void }>();
let [lastId, clock] = [0, 0];

function start(callback: Callback, delay: unknown, values: unknown[], repeats: boolean): number {
  const ms = Math.max(1, Number(delay) || 0);
  pending.any = true;
  timers.set(++lastId, { at: clock + ms, every: repeats ? ms : undefined, run: () => callback(...values) });
  return lastId;
}

const clear = (id: number): void => void timers.delete(id);

pending.timers = {
  runNext() {
    const [first] = [...timers].sort(([, a], [, b]) => a.at - b.at);
    if (!first) return false;
    const [id, timer] = first;
    clock = timer.at;
    if (timer.every) timer.at += timer.every;
    else clear(id);
    timer.run();
    return true;
  },
  clear: () => timers.clear(),
};

provide({
  setTimeout: (callback: Callback, delay: unknown, ...values: unknown[]) => start(callback, delay, values, false),
  setInterval: (callback: Callback, delay: unknown, ...values: unknown[]) => start(callback, delay, values, true),
  setImmediate: (callback: Callback, ...values: unknown[]) => start(callback, 0, values, false),
  clearTimeout: clear,
  clearInterval: clear,
  clearImmediate: clear,
});
