import type { Phase } from '#wit/description';
import type { Verdict as WitVerdict } from '#wit/types';
import { abstains } from '../../common/decision/mass.js';
import { messageOf } from '../base/errors.js';
import { all, drive, type Maybe, type Steps, wait } from '../base/maybe.js';
import type { Event } from '../request/event.js';
import { atMost } from '../sandbox/bounds.js';
import { budgetFor } from '../sandbox/limits.js';
import { Pacer } from '../sandbox/pacer.js';
import { failure, NONE, type Result } from '../sandbox/result.js';
import { type Asked, callPlugin, type RunOptions } from './calls.js';
import { type Count, refundsOf, secondsLeft, updateCounters } from './counters.js';
import { resolveEvidence } from './evidence.js';
import type { Exclusion } from './exclusions.js';
import type { PhasePlan, Plan, Slot } from './plan.js';
import type { Plugin } from './plugin.js';
import type { Vote } from './types.js';
import { Views } from './views.js';

const HOST_LABEL = /^(?:report$|form\.identity$|route(?:$|\.))/;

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

  /** Returns whether any detection had something to say. */
  run(phase: Phase, verdict?: WitVerdict): Maybe<boolean> {
    const phasePlan = this.plan.byPhase[phase];
    return phasePlan ? drive(this.#run(phasePlan, phase, verdict)) : false;
  }

  *#run(phasePlan: PhasePlan, phase: Phase, verdict: WitVerdict | undefined): Steps<boolean> {
    const { event, views, only } = this;
    // Only deciding follows straight on from the phase before.
    if (phase !== 'decide') this.#pacer = undefined;
    views.checkSession();

    const uncounted = yield* wait(updateCounters(phasePlan, event, views, this.#runOptions.state, this.#counted, only));
    const fired = views.fired(phasePlan.triggers, phasePlan.slots);
    if (fired.length === 0 && !uncounted) return false;
    for (const [slot, error] of uncounted ?? NONE) {
      if (phasePlan.slots.includes(slot)) this.#apply(slot, phase, failure(error, true));
    }

    // A plugin's slots are neighbours.
    const byPlugin: Slot[][] = [];
    for (const index of fired) {
      const slot = phasePlan.slots[index] as Slot;
      if (uncounted?.has(slot) || only?.(slot) === false) continue;
      if (byPlugin.at(-1)?.[0]?.plugin === slot.plugin) byPlugin.at(-1)?.push(slot);
      else byPlugin.push([slot]);
    }
    const answered = yield* wait(all(byPlugin.map((slots) => drive(this.#ask(slots, phase, verdict)))));

    // Results apply in the plan's order, whichever came first.
    for (const calls of answered) {
      for (const { slot, result } of calls) {
        slot.stats.calls++;
        try {
          this.#apply(slot, phase, result as Result);
        } catch (error) {
          this.#apply(slot, phase, failure(messageOf(error)));
        }
      }
    }
    return true;
  }

  /** Calls these detections of one plugin. Whatever is thrown on its behalf fails them, and no others. */
  *#ask(slots: Slot[], phase: Phase, verdict: WitVerdict | undefined): Steps<Pick<Asked, 'slot' | 'result'>[]> {
    const { plugin, settings } = slots[0] as Slot;
    const { event, plan } = this;
    const budget = budgetFor(settings.limits);
    this.#pacer ??= new Pacer(plugin.platform.nextTurn);
    try {
      const calls = slots.map((slot): Asked => {
        const view = this.views.of(slot.owner) as Event;
        return { slot, index: slot.index, view, fields: slot.collect(view), isLookedUp: false, result: undefined };
      });
      const [pacer, options] = [this.#pacer, this.#runOptions];
      yield* callPlugin(calls, { plugin, event, phase, budget, pacer, lists: plan.lists, options, verdict });
      return calls;
    } catch (error) {
      return slots.map((slot) => ({ slot, result: failure(messageOf(error)) }));
    }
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
  settleCounts(): Maybe<void> {
    return drive(this.#settleCounts(this.#counted.splice(0)));
  }

  *#settleCounts(counted: Count[]): Steps<void> {
    const { state } = this.#runOptions;
    const refunds = refundsOf(counted);
    if (refunds.length > 0) yield* wait(state.batch(refunds));
    const shorten = async ([slot, vote]: [Slot, Vote]): Promise<void> => {
      const left = await secondsLeft(slot, counted, state);
      if (left) this.cast.set(slot, { ...vote, retryAfter: Math.min(left, vote.retryAfter as number) });
    };
    const limiting = counted.length > 0 ? [...this.cast].filter(([, { retryAfter }]) => retryAfter) : [];
    if (limiting.length > 0) yield Promise.all(limiting.map(shorten));
  }

  /** Every vote, in the plan's order. A detection with no voting phase is there only if it failed. */
  votes(): Vote[] {
    const votes = this.plan.abstentions.slice();
    for (const [{ position }, vote] of this.cast) votes[position < 0 ? votes.length : position] = vote;
    return votes;
  }
}
