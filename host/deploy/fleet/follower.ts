import { setTimeout as sleep } from 'node:timers/promises';

const PERIOD_MS = { catchUp: 250, announce: 1000, endOverrides: 1000, mend: 5000 };

/** What keeps a host in step with the store, and the store told of it. */
export type Chores = Record<keyof typeof PERIOD_MS, () => Promise<unknown>>;

/** Repeats each chore until the signal. A failure is logged where it happens, and the next turn tries again. */
export function follow(chores: Chores, signal: AbortSignal): void {
  async function repeat(name: keyof Chores): Promise<void> {
    for (;;) {
      await sleep(PERIOD_MS[name], undefined, { ref: false });
      if (signal.aborted) return;
      await chores[name]().catch(() => {});
    }
  }
  for (const name of Object.keys(PERIOD_MS)) repeat(name as keyof Chores);
}
