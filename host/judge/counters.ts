import { messageOf } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import type { Event } from '../request/event.js';
import { type Entry, timeUntilRate } from '../store/operations.js';
import { counterOperation } from '../store/scope.js';
import type { Operation, StateStore } from '../store/store.js';
import type { CounterSlot, PhasePlan, Slot } from './plan.js';
import type { Views } from './views.js';

/** One counter of one event. */
export interface Count {
  counterSlot: CounterSlot;
  operation: Operation;
}

/**
 * Updates and reads a phase's counters in one batch, and puts their values in the event.
 * Adds each to `counted`. Returns the detections whose counts are unknown, each with the reason.
 */
export function updateCounters(
  phasePlan: PhasePlan,
  event: Event,
  views: Views,
  state: StateStore,
  counted: Count[],
  only?: (slot: Slot) => boolean,
): Maybe<Map<Slot, string> | undefined> {
  if (phasePlan.adds.length + phasePlan.looks.length === 0) return undefined;
  const counters: CounterSlot[] = [];
  const operations: Operation[] = [];
  const ask = (counterSlot: CounterSlot, amount: number): void => {
    const view = views.of(counterSlot.owner);
    if (!view || (only && !only(counterSlot.slot))) return;
    const values = counterSlot.by.map((read) => read(view));
    if (values.some((value) => !value)) return;
    const { slot, counter } = counterSlot;
    counters.push(counterSlot);
    const name = `${slot.detection.name}/${counter.name}`;
    operations.push(counterOperation(slot.plugin.keyspace, event, name, values as string[], amount, counter.window));
  };
  for (const index of views.fired(phasePlan.addTriggers, phasePlan.adds)) ask(phasePlan.adds[index] as CounterSlot, 1);
  for (const counterSlot of phasePlan.looks) if (!event.counts?.has(counterSlot.field)) ask(counterSlot, 0);
  if (operations.length === 0) return undefined;

  const take = (counts: unknown[]): Map<Slot, string> | undefined => {
    let failed: Map<Slot, string> | undefined;
    for (const [at, counterSlot] of counters.entries()) {
      const { slot, field } = counterSlot;
      const count = counts[at];
      if (count instanceof Error) failed = (failed ?? new Map()).set(slot, `state: ${messageOf(count)}`);
      else event.counts = (event.counts ?? new Map()).set(field, String(count));
      if (!(count instanceof Error)) counted.push({ counterSlot, operation: operations[at] as Operation });
    }
    return failed;
  };
  const counts = state.batch(operations);
  return counts instanceof Promise ? counts.then(take) : take(counts);
}

/** What takes a restricted event off the counts that leave such events out. */
export function refundsOf(counted: Count[]): Operation[] {
  return counted.flatMap(({ counterSlot, operation }) =>
    counterSlot.refunds && operation.amount > 0 ? { ...operation, amount: -1 } : [],
  );
}

/**
 * The seconds until a detection's triggers stop firing for this client. Undefined unless each of them waits for one of
 * its counters to pass a limit.
 */
export async function secondsLeft(slot: Slot, counted: Count[], state: StateStore): Promise<number | undefined> {
  const limits = slot.triggers.map((all) =>
    all.find(({ test, fields }) => test === 'above' && fields[0]?.startsWith('count:')),
  );
  if (limits.length === 0 || limits.includes(undefined)) return undefined;
  const waits = counted.flatMap(({ counterSlot: { slot: owner, counter }, operation }) =>
    limits.flatMap((limit) =>
      // The next request counts too.
      owner === slot && limit?.fields[0] === `count:${counter.name}`
        ? { operation, most: Number(limit.values[0]) - operation.amount }
        : [],
    ),
  );
  const entries = await state.batch(waits.map(({ operation }) => ({ ...operation, name: 'entry', amount: 0 })));
  const times = waits.map(({ operation, most }, at) =>
    entries[at] instanceof Error ? undefined : timeUntilRate(entries[at] as Entry | undefined, most, operation),
  );
  return times.includes(undefined) ? undefined : Math.max(1, Math.ceil(Math.max(...(times as number[])) / 1000));
}
