import type { Policy } from '../config/schema.js';
import { OverlayState } from '../store/overlay.js';
import type { StateStore } from '../store/store.js';
import { isLearned, type Model } from './learned.js';
import { type ActivePlugin, type Plan, type Planner, planFor } from './plan.js';
import { Stats } from './stats.js';
import type { Comparison } from './status-types.js';
import type { Verdict } from './types.js';
import { verdictOf } from './verdict.js';
import { Voting } from './voting.js';

const EXAMPLES_KEPT = 20;

interface Surroundings {
  planner: Planner;
  models: ReadonlyMap<string, Model>;
}

/** A candidate version that judges events after the live one, with state of its own and no say. */
export class Shadow implements ActivePlugin {
  readonly plugin: ActivePlugin['plugin'];
  readonly settings: ActivePlugin['settings'];
  readonly comparison: Comparison = { compared: 0, disagreements: 0, errors: 0, examples: [] };
  readonly #state: StateStore;
  readonly #plans = new WeakMap<Planner, Plan>();

  constructor({ plugin, settings }: ActivePlugin, live: StateStore) {
    this.plugin = plugin;
    this.settings = settings;
    this.#state = new OverlayState(live, true);
  }

  /** Fuses the candidate's votes with the other plugins' live ones, and counts whether the outcome moves. */
  async compare(live: Voting, verdict: Verdict, policy: Policy, { planner, models }: Surroundings): Promise<void> {
    const { ref } = this.plugin;
    const { status, responseHeaders, responseBody } = live.event;
    const labels = new Map(
      [...live.event.labels].filter(([name]) => live.labelOwners?.get(name) !== ref && name !== 'report'),
    );
    const event = Object.assign(live.event.copy(labels), {
      status: undefined,
      responseHeaders: undefined,
      responseBody: undefined,
    });
    const plan = this.#plans.get(planner) ?? planFor([this], { ...planner, stats: new Stats() });
    this.#plans.set(planner, plan);

    const voting = new Voting(event, plan, { state: this.#state, trial: true, cache: true }, live.views.exclusions);
    await voting.run('enrich');
    await voting.run('decide');
    Object.assign(event, { status, responseHeaders, responseBody });
    voting.views.refresh();
    if (status !== undefined) await voting.run('decide-response');
    const votes = [...verdict.votes.filter((vote) => vote.plugin !== ref && !isLearned(vote)), ...voting.votes()];
    votes.push(...(models.get(event.action)?.judge(votes, event.labels, policy)?.votes ?? []));
    const shadowed = verdictOf(event, votes, votes, policy);
    if (shadowed.outcome === 'restricted') await voting.settleCounts();
    const report = live.event.labels.get('report');
    if (report) event.labels.set('report', report);
    await voting.run('feedback', shadowed);

    const { comparison } = this;
    comparison.compared++;
    if ([...voting.cast.values()].some((vote) => vote.error)) comparison.errors++;
    if (shadowed.outcome === verdict.outcome) return;
    comparison.disagreements++;
    const example = {
      id: verdict.id,
      path: event.rawPath?.slice(0, 200),
      live: verdict.outcome,
      shadow: shadowed.outcome,
      tags: shadowed.tags,
    };
    comparison.examples = [example, ...comparison.examples].slice(0, EXAMPLES_KEPT);
  }
}
