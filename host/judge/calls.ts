// The life of a call to a detection, from top to bottom:
//
// 1. A detection at rest fails at once, and a result that is in the cache is given again.
// 2. Calls that have no effects share one brief run.
// 3. Every other call runs by itself, and again after each wait for I/O.
// 4. Each result counts towards its detection's health, and a pure one is cached.
//
// A run goes to the plugin's `guest`, which meters it, and moves a long one to another thread.
import type { Phase } from '#wit/description';
import type { Label, Verdict } from '#wit/types';
import { PACKED } from '../../common/packed.js';
import { messageOf } from '../base/errors.js';
import type { Lists } from '../base/list.js';
import { all, drive, type Steps, wait } from '../base/maybe.js';
import type { Event } from '../request/event.js';
import { Call, type Scope } from '../sandbox/call.js';
import { type Budget, pay } from '../sandbox/limits.js';
import type { Pacer } from '../sandbox/pacer.js';
import { failure, type Result, resultOf } from '../sandbox/result.js';
import type { Run, Task } from '../sandbox/task.js';
import { stateFunction } from '../store/scope.js';
import type { StateStore } from '../store/store.js';
import type { Health } from './health.js';
import type { Slot } from './plan.js';
import type { Plugin } from './plugin.js';

/** Calls with more text than this between them seldom fit in a brief run. */
const MAX_SHARED_LENGTH = 16_384;

export interface RunOptions {
  state: StateStore;
  /** A shadow or a probe, which may read from the network and not write to it. */
  trial: boolean;
  cache: boolean;
  /** Makes each call by itself, with its fields unpacked. */
  unpacked?: boolean;
}

/** What the calls to one plugin in one phase have in common. */
export interface CallContext {
  plugin: Plugin;
  event: Event;
  phase: Phase;
  budget: Budget;
  pacer: Pacer;
  lists: Lists;
  options: RunOptions;
  verdict: Verdict | undefined;
}

/** A call to one detection. */
export interface Asked {
  slot: Slot;
  index: number;
  fields: Label[];
  /** What the guest gets, where that is more than the fields. */
  passed?: Label[];
  /** The event as this detection sees it. */
  view: Event;
  /** Whether the cache was asked for it. */
  isLookedUp: boolean;
  result: Result | undefined;
}

const lengthOf = (fields: Label[]): number => fields.reduce((sum, field) => sum + field[1].length, 0);

/** Gives each call its result. */
export function* callPlugin(calls: readonly Asked[], context: CallContext): Steps<void> {
  const { plugin, event, phase } = context;
  const open = calls.filter((asked) => !recall(asked, context));
  if (open.length === 0) return;
  for (const asked of open)
    if (asked.slot.starts) asked.passed = [...asked.fields, asked.slot.starts(asked.fields, event)];

  const sharing = open.filter(({ index }) => plugin.shares[index]);
  if (sharing.length > 1) yield* runTogether(sharing, context);

  const rest = open.filter(({ result }) => !result);
  if (rest.length > 0) yield* wait(all(rest.map((asked) => drive(runAlone(asked, context)))));

  for (const asked of open) {
    const result = asked.result as Result;
    plugin.noteHealth(asked.index, result, event);
    if (result.pure && asked.isLookedUp) plugin.cache.set(phase, asked.index, asked.fields, result);
  }
}

/** The result that a call has without being made, if any. */
function recall(asked: Asked, { plugin, phase, options }: CallContext): Result | undefined {
  const health = plugin.health[asked.index] as Health;
  if (health.restLeft > 0) {
    asked.result = failure(`rested after repeated failures. The last was: ${health.lastError}`, true);
  } else if (options.cache && phase !== 'feedback' && plugin.cache.takes(asked.index)) {
    asked.isLookedUp = true;
    asked.result = plugin.cache.get(phase, asked.index, asked.fields);
    if (asked.result) health.succeeded();
  }
  return asked.result;
}

/** If the run is stopped or writes to the log, it is not known whose doing that was. The calls are then left open. */
function* runTogether(calls: readonly Asked[], context: CallContext): Steps<void> {
  const task = taskFor(calls, context);
  if (!task.isPacked || calls.reduce((sum, { fields }) => sum + lengthOf(fields), 0) > MAX_SHARED_LENGTH) return;
  const { budget } = context;
  const { hostCalls } = budget;
  const call = new Call(scopeOf(calls, context));
  const run = yield* runOnce(calls, task, call, context);
  const isDiscarded = run.value === undefined || call.hasLogged;
  pay(budget, run, isDiscarded);
  if (isDiscarded) budget.hostCalls = hostCalls;
  else for (const [position, asked] of calls.entries()) asked.result = resultOf(task, run, call, position);
}

/** Wasm imports block and I/O does not, so a run that starts slow I/O is discarded, and made again once that is done. */
function* runAlone(asked: Asked, context: CallContext): Steps<void> {
  const task = taskFor([asked], context);
  const call = new Call(scopeOf([asked], context));
  while (!asked.result) {
    const run = yield* runOnce([asked], task, call, context);
    const isDiscarded = (Boolean(call.pending) || run.stopped === 'relinked') && run.stopped !== 'exhausted';
    const isCovered = pay(context.budget, run, isDiscarded);
    if (isDiscarded && isCovered) {
      const start = performance.now();
      yield* wait(call.pending);
      noteTime([asked], start);
      continue;
    }
    call.settle();
    asked.result = isDiscarded
      ? failure('CPU limit met (limits.fuel), over the runs that waited for I/O')
      : resultOf(task, run, call, 0);
  }
}

/** A plugin's runs take turns, so that each starts with what the ones before it left of the budget. */
function* runOnce(calls: readonly Asked[], task: Task, call: Call, { plugin, budget, pacer }: CallContext): Steps<Run> {
  while (budget.busy) yield budget.busy;
  let start: number | undefined;
  try {
    const run = pacer.run(() => {
      start = performance.now();
      call.rewind();
      return plugin.guest.run(task, call, { fuel: budget.fuel, brief: calls.length > 1 });
    });
    if (!(run instanceof Promise)) return run;
    // This settles a tick later than the run, by when its caller has paid for it.
    budget.busy = Promise.allSettled([run]);
    return yield* wait(run);
  } catch (error) {
    return { error: messageOf(error), stopped: 'exhausted', fuel: 0 };
  } finally {
    budget.busy = undefined;
    if (start !== undefined) noteTime(calls, start);
  }
}

/** The one place that decides whether calls cross into the guest packed in one text. */
function taskFor(calls: readonly Asked[], { plugin, phase, options, verdict }: CallContext): Task {
  const passed = calls.map(({ index, fields, passed }) => ({ index, fields: passed ?? fields }));
  const { index, fields } = passed[0] as Pick<Task, 'index' | 'fields'>;
  const isTraced = calls.some(({ isLookedUp }) => isLookedUp);
  const packed = phase === 'feedback' || options.unpacked ? undefined : plugin.pack?.(phase, passed, isTraced);
  if (!packed) return { phase, index, fields, verdict, isPacked: false };
  return { phase, index: calls.length > 1 ? PACKED : index, fields: [packed], verdict, isPacked: true };
}

/** What a run may reach. Calls that share one have no capabilities but lists, and a plugin is one unit of trust. */
function scopeOf(calls: readonly Asked[], { plugin, event, budget, pacer, lists, options }: CallContext): Scope {
  const { slot, view, index } = calls[0] as Asked;
  const { name, reads, capabilities } = slot.detection;
  return {
    time: event.time,
    budget,
    pacer,
    client: event,
    list: (ref) => (calls.some((one) => one.slot.detection.reads.includes(`list:${ref}`)) ? lists.get(ref) : undefined),
    log(level, text) {
      plugin.shares[index] = false;
      plugin.log(level, text, { detection: name, id: event.id });
    },
    rawBody: reads.includes('raw-body') ? view.sent?.bytes : undefined,
    state: capabilities.state && stateFunction(options.state, plugin.keyspace, event),
    http: capabilities.http.length > 0 ? plugin.http.session(capabilities.http, options.trial) : undefined,
  };
}

/** A call's time is its runs and its I/O, without its waits for a turn. Calls that share a run cannot be timed apart. */
function noteTime(calls: readonly Asked[], start: number): void {
  const seconds = (performance.now() - start) / 1000 / calls.length;
  for (const { slot } of calls) slot.stats.seconds += seconds;
}
