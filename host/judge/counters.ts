import { messageOf } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import type { Event } from '../request/event.js';
import { counterOperation } from '../store/scope.js';
import type { Operation, StateStore } from '../store/store.js';
import type { CounterSlot, PhasePlan, Slot } from './plan.js';
import type { Views } from './views.js';

/**
 * Updates and reads a phase's counters in one batch, and puts their values in the event.
 * Adds to `refunds` what would undo them. Returns the detections whose counts are unknown, each with the reason.
 */
export function updateCounters(
  phasePlan: PhasePlan,
  event: Event,
  views: Views,
  state: StateStore,
  refunds: Operation[],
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
    for (const [at, { slot, field, refunds: isRefunded }] of counters.entries()) {
      const count = counts[at];
      if (count instanceof Error) failed = (failed ?? new Map()).set(slot, `state: ${messageOf(count)}`);
      else event.counts = (event.counts ?? new Map()).set(field, String(count));
      const operation = operations[at] as Operation;
      if (isRefunded && operation.amount > 0 && !(count instanceof Error)) refunds.push({ ...operation, amount: -1 });
    }
    return failed;
  };
  const counts = state.batch(operations);
  return counts instanceof Promise ? counts.then(take) : take(counts);
}
