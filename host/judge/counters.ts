import { messageOf } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import type { Event } from '../request/event.js';
import { counterOperation } from '../store/scope.js';
import type { Operation, StateStore } from '../store/store.js';
import type { Slot, Stage, Tally } from './plan.js';

/**
 * Updates and reads a phase's counters in one batch, and puts their values in the event.
 * Returns the detections whose counts are unknown, each with the reason.
 */
export function updateCounters(
  stage: Stage,
  event: Event,
  state: StateStore,
  only?: (slot: Slot) => boolean,
): Maybe<Map<Slot, string> | undefined> {
  if (stage.adds.length + stage.looks.length === 0) return undefined;
  const tallies: Tally[] = [];
  const operations: Operation[] = [];
  const ask = (tally: Tally, amount: number): void => {
    if (only && !only(tally.slot)) return;
    const values = tally.by.map((read) => read(event));
    if (values.some((value) => !value)) return;
    const { slot, counter } = tally;
    tallies.push(tally);
    const name = `${slot.detection.name}/${counter.name}`;
    operations.push(counterOperation(slot.plugin.keyspace, event, name, values as string[], amount, counter.window));
  };
  for (const index of stage.addTriggers.fired(event)) ask(stage.adds[index] as Tally, 1);
  for (const tally of stage.looks) if (!event.derived.has(tally.field)) ask(tally, 0);
  if (operations.length === 0) return undefined;

  const take = (counts: unknown[]): Map<Slot, string> | undefined => {
    let failed: Map<Slot, string> | undefined;
    for (const [at, { slot, field }] of tallies.entries()) {
      const count = counts[at];
      if (count instanceof Error) failed = (failed ?? new Map()).set(slot, `state: ${messageOf(count)}`);
      else event.derived.set(field, String(count));
    }
    return failed;
  };
  const counts = state.batch(operations);
  return counts instanceof Promise ? counts.then(take) : take(counts);
}
