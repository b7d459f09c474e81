// Tries a rule on the verdict record before it is added.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { abstains, type Outcome } from '../../common/decision/mass.js';
import type { Engine } from '../engine/engine.js';
import { type Deployment, loadPlugin, type Pinned } from '../engine/loader.js';
import { checkLists, checkPlugin } from '../judge/checks.js';
import { Generation } from '../judge/generation.js';
import { Stats } from '../judge/stats.js';
import { Voting } from '../judge/voting.js';
import type { Recorded } from '../record/record.js';
import { Event } from '../request/event.js';
import { headerMap } from '../request/head.js';
import { isSecretLabel } from '../request/secrets.js';
import { MemoryState } from '../store/memory.js';

const MAX_RECORDS = 10_000;
const PAGE = 250;
const EXAMPLES = 10;
const RECORDED_HEADERS = ['header:host', 'header:user-agent'];

export interface RuleTrial {
  /** How many records were read, the newest first, and the time of the oldest. */
  read: number;
  since?: number;
  /** By the outcome that they had. */
  matched: Partial<Record<Outcome, number>>;
  clients: number;
  examples: Pick<Recorded, 'id' | 'time' | 'outcome' | 'client' | 'method' | 'path' | 'action'>[];
  /** The fields that the rule reads, and the record does not hold. To the trial they were absent. */
  lacks: string[];
  /** The share of accepted requests that the record keeps. */
  acceptedShare: number;
}

function lackingIn(field: string): string[] {
  if (field === 'query') return ["the query's values"];
  const isLacking = field.startsWith('label:')
    ? field === 'label:*' || field.startsWith('label:route.') || isSecretLabel(field.slice('label:'.length))
    : field === 'body' || (field.startsWith('header:') && !RECORDED_HEADERS.includes(field));
  return isLacking ? [field === 'label:*' ? 'labels that are named like secrets' : field] : [];
}

function eventOf({ id, time, client, method, host, path, query, agent, action, labels }: Recorded): Event {
  const head = {
    method,
    action,
    time,
    headers: headerMap({ host, 'user-agent': agent }),
    labels: new Map(Object.entries(labels)),
  };
  return new Event({ ...head, url: path && (query ? `${path}?${query}` : path) }, client, id);
}

/** `pinned` is the rules plugin with that one rule. Throws what loading it would. */
export async function tryRule(pinned: Pinned, engine: Engine): Promise<RuleTrial> {
  const { settings, planner } = engine.generation;
  const deployment = {
    ...settings,
    resource: [],
    exclusion: [],
    declaredAt: {},
    plugin: [pinned],
    shadows: [],
  } satisfies Deployment;
  const active = { plugin: await loadPlugin(pinned, deployment, engine.log, { serving: true }), settings: pinned };
  checkPlugin(active, deployment);
  checkLists([active], planner.lists, deployment);
  const generation = new Generation(deployment, [active], [], new Stats(), false, planner.lists);
  const lacks = active.plugin.manifest.detections.flatMap(({ reads }) => reads.flatMap(lackingIn));
  const trial: RuleTrial = {
    read: 0,
    matched: {},
    clients: 0,
    examples: [],
    lacks,
    acceptedShare: settings.record.sample.accepted,
  };
  const [state, clients] = [new MemoryState(), new Set<string | undefined>()];
  for (let before: string | undefined = 'g'; before && trial.read < MAX_RECORDS; ) {
    const { records = [], next }: { records?: Recorded[]; next?: string } =
      (await engine.record?.search({ before, limit: PAGE })) ?? {};
    for (const recorded of records) {
      const event = eventOf(recorded);
      const voting = new Voting(event, generation.route(event).plan, { state, trial: true, cache: true });
      await voting.run('decide');
      const { id, time, outcome, client, method, path, action } = recorded;
      Object.assign(trial, { read: trial.read + 1, since: time });
      if (trial.read % 25 === 0) await nextTurn();
      if (voting.votes().every(({ decision }) => abstains(decision))) continue;
      trial.matched[outcome] = (trial.matched[outcome] ?? 0) + 1;
      trial.clients = clients.add(client).size;
      if (trial.examples.length < EXAMPLES) trial.examples.push({ id, time, outcome, client, method, path, action });
    }
    before = next;
  }
  return trial;
}
