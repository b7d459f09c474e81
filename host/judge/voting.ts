import type { Phase } from '#wit/description';
import type { Verdict as WitVerdict } from '#wit/types';
import { abstains } from '../../common/decision/mass.js';
import { messageOf } from '../base/errors.js';
import { after, all, type Maybe } from '../base/maybe.js';
import type { Event } from '../request/event.js';
import { atMost } from '../sandbox/bounds.js';
import { failure, NONE, type Result } from '../sandbox/invoke.js';
import { budgetFor } from '../sandbox/limits.js';
import { Pacer } from '../sandbox/pacer.js';
import type { StateStore } from '../store/store.js';
import { type Count, refundsOf, secondsLeft, updateCounters } from './counters.js';
import { resolveEvidence } from './evidence.js';
import type { Exclusion } from './exclusions.js';
import type { PhasePlan, Plan, Slot } from './plan.js';
import type { Plugin } from './plugin.js';
import type { Vote } from './types.js';
import { Views } from './views.js';

const HOST_LABEL = /^(?:report$|form\.identity$|route(?:$|\.))/;

export interface RunOptions {
  state: StateStore;
  /** A shadow or a probe. */
  trial: boolean;
  cache: boolean;
  /** Makes each call by itself, with its fields unpacked. */
  unpacked?: boolean;
}

/** Runs the phases of one plan for one event, and keeps the votes. */
export class Voting {
  readonly event: Event;
  readonly plan: Plan;
  readonly views: Views;
  /** The votes that are more than a silent abstention. */
  readonly cast: Map<Slot, Vote> = new Map();
  /** Which plugin set each label. */
  labelOwners: Map<string, string> | undefined;
  /** The last error that came from the store or the network. */
  outage: string | undefined;
  /** While set, the other detections are left out. */
  only: ((slot: Slot) => boolean) | undefined;
  readonly #runOptions: RunOptions;
  readonly #counted: Count[] = [];
  #pacer: Pacer | undefined;
  /** How many labels each plugin has set, and their length. */
  #labelled: Map<Plugin, { count: number; length: number }> | undefined;

  constructor(event: Event, plan: Plan, runOptions: RunOptions, exclusions: readonly Exclusion[] = NONE) {
    this.views = new Views(event, exclusions);
    this.event = event;
    this.plan = plan;
    this.#runOptions = runOptions;
  }

  /** Whether a phase has anything to do for this event. */
  mayRun(phase: Phase): boolean {
    const phasePlan = this.plan.byPhase[phase];
    return (
      phasePlan !== undefined &&
      (phasePlan.adds.length + phasePlan.looks.length > 0 ||
        this.views.fired(phasePlan.triggers, phasePlan.slots).length > 0)
    );
  }

  /** Returns whether any detection had something to say. Results apply in the plan's order, whichever ends first. */
  run(phase: Phase, verdict?: WitVerdict): Maybe<boolean> {
    const phasePlan = this.plan.byPhase[phase];
    if (!phasePlan) return false;
    // Only deciding follows straight on from the phase before.
    if (phase !== 'decide') this.#pacer = undefined;
    this.views.checkSession();
    const counted = updateCounters(phasePlan, this.event, this.views, this.#runOptions.state, this.#counted, this.only);
    if (counted instanceof Promise) return counted.then((failed) => this.#call(phasePlan, phase, failed, verdict));
    return this.#call(phasePlan, phase, counted, verdict);
  }

  #call(
    phasePlan: PhasePlan,
    phase: Phase,
    uncounted: Map<Slot, string> | undefined,
    verdict?: WitVerdict,
  ): Maybe<boolean> {
    const fired = this.views.fired(phasePlan.triggers, phasePlan.slots);
    if (fired.length === 0 && !uncounted) return false;
    for (const [slot, error] of uncounted ?? []) {
      if (phasePlan.slots.includes(slot)) this.#apply(slot, phase, failure(error, true));
    }
    const slots = fired
      .map((index) => phasePlan.slots[index] as Slot)
      .filter((slot) => !uncounted?.has(slot) && this.only?.(slot) !== false);
    const results: Maybe<Result>[] = [];
    // A plugin's slots are neighbours.
    for (let from = 0, to = 1; from < slots.length; to++) {
      if (slots[to]?.plugin === slots[from]?.plugin) continue;
      results.push(...this.#callPlugin(slots.slice(from, to), phase, verdict));
      from = to;
    }
    return after(all(results), (settled) => {
      for (const [at, slot] of slots.entries()) {
        try {
          this.#apply(slot, phase, settled[at] as Result);
        } catch (error) {
          this.#apply(slot, phase, failure(messageOf(error)));
        }
      }
      return true;
    });
  }

  #callPlugin(slots: Slot[], phase: Phase, verdict: WitVerdict | undefined): Maybe<Result>[] {
    const { plugin, settings } = slots[0] as Slot;
    const { state, trial, cache, unpacked } = this.#runOptions;
    const start = performance.now();
    this.#pacer ??= new Pacer(plugin.platform.nextTurn);
    const [budget, pacer] = [budgetFor(settings.limits), this.#pacer];
    const context = {
      event: this.event,
      lists: this.plan.lists,
      phase,
      budget,
      pacer,
      state,
      trial,
      cache,
      unpacked,
      verdict,
    };
    let results: Maybe<Result>[];
    try {
      const calls = slots.map(({ index, owner, collect }) => {
        const view = this.views.of(owner) as Event;
        return { index, view, fields: collect(view) };
      });
      results = plugin.call(calls, context);
    } catch (error) {
      results = slots.map(() => failure(messageOf(error)));
    }
    // Calls that are made together cannot be timed apart.
    const share = (performance.now() - start) / slots.length;
    return results.map((result, at) => {
      const { stats } = slots[at] as Slot;
      stats.calls++;
      stats.seconds += share / 1000;
      if (!(result instanceof Promise)) return result;
      const since = performance.now();
      return result
        .catch((error) => failure(messageOf(error)))
        .finally(() => {
          stats.seconds += (performance.now() - since) / 1000;
        });
    });
  }

  #apply(slot: Slot, phase: Phase, result: Result): void {
    const { decision, tags, labels, evidence: given, retryAfter, error, blameless } = result;
    const earlier = this.cast.get(slot);
    const standing = earlier ?? slot.abstention;
    if (error !== undefined) {
      slot.stats.errors++;
      if (blameless) this.outage = error;
      if (phase === 'feedback')
        slot.plugin.log('warn', `feedback failed: ${error}`, { detection: slot.detection.name });
      else if (slot.onError && slot.onError.restricted > standing.decision.restricted)
        this.cast.set(slot, { ...standing, decision: slot.onError, error });
      else this.cast.set(slot, { ...standing, error });
      return;
    }
    if (labels.length > 0) this.#label(slot.plugin, labels);
    const silent = abstains(decision);
    if (silent && tags.length === 0) return;
    if (!silent) slot.stats[decision.restricted >= decision.accepted ? 'restricting' : 'accepting']++;
    // A later phase cannot take back what a failure has said.
    const keeps = silent || (standing.decision === slot.onError && decision.restricted <= standing.decision.restricted);
    const view = this.views.of(slot.owner) as Event;
    const found = given ? resolveEvidence(given, view, this.event, this.plan.evidenceRules) : [];
    const evidence = (keeps && standing.evidence) || found;
    const vote: { -readonly [K in keyof Vote]: Vote[K] } = {
      plugin: standing.plugin,
      detection: standing.detection,
      decision: keeps ? standing.decision : decision,
      weight: standing.weight,
      tags: earlier && keeps ? [...new Set([...earlier.tags, ...tags])] : tags,
    };
    if (standing.error !== undefined) vote.error = standing.error;
    if (evidence.length > 0) vote.evidence = evidence;
    if (retryAfter || standing.retryAfter) vote.retryAfter = retryAfter || standing.retryAfter;
    this.cast.set(slot, vote);
  }

  /** The first to set a label keeps it, so no plugin can overwrite the door's or an earlier plugin's. */
  #label(plugin: Plugin, labels: Result['labels']): void {
    const fresh = labels.filter(([name]) => !this.event.labels.has(name) && !HOST_LABEL.test(name));
    // Other plugins pay for the labels that they read.
    const before = this.#labelled?.get(plugin) ?? { count: 0, length: 0 };
    const count = before.count + fresh.length;
    const length = fresh.reduce((sum, [name, value]) => sum + name.length + value.length, before.length);
    atMost('labels in an event', count);
    atMost('characters of labels in an event', length);
    this.#labelled = (this.#labelled ?? new Map()).set(plugin, { count, length });
    for (const [name, value] of fresh) {
      if (this.event.labels.has(name)) continue;
      this.event.labels.set(name, value);
      this.labelOwners = (this.labelOwners ?? new Map()).set(name, plugin.ref);
    }
  }

  /**
   * For a restricted event: takes it off the counts that leave such events out, and shortens each rate limit's wait to the
   * time that is left. If the store fails, it stays counted, and the waits stay.
   */
  settleCounts(): Maybe<unknown> {
    const { state } = this.#runOptions;
    const counted = this.#counted.splice(0);
    const refunds = refundsOf(counted);
    const shorten = async ([slot, vote]: [Slot, Vote]): Promise<void> => {
      const left = await secondsLeft(slot, counted, state);
      if (left) this.cast.set(slot, { ...vote, retryAfter: Math.min(left, vote.retryAfter as number) });
    };
    return after(refunds.length > 0 && state.batch(refunds), (): Maybe<unknown> => {
      const limiting = counted.length > 0 ? [...this.cast].filter(([, { retryAfter }]) => retryAfter) : [];
      return limiting.length > 0 && Promise.all(limiting.map(shorten));
    });
  }

  /** Every vote, in the plan's order. A detection with no voting phase is there only if it failed. */
  votes(): Vote[] {
    const votes = this.plan.abstentions.slice();
    for (const [{ position }, vote] of this.cast) votes[position < 0 ? votes.length : position] = vote;
    return votes;
  }
}
