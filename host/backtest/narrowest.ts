import { fuse, type Rule } from '../../common/decision/combine.js';
import {
  abstains,
  DEFAULT_THRESHOLDS,
  isFlagged,
  type Outcome,
  outcome,
  type Thresholds,
} from '../../common/decision/mass.js';
import { MAX_EVIDENCE, UNNAMED } from '../../common/places.js';
import { printable } from '../base/text.js';
import type { ExclusionSettings, Settings } from '../config/schema.js';
import { Exclusions } from '../judge/exclusions.js';
import { isLearned } from '../judge/learned.js';
import type { Vote } from '../judge/types.js';
import { nameOf, pull, weighted } from '../judge/verdict.js';
import type { Summary } from '../record/summary.js';
import { Event } from '../request/event.js';

/** What it takes to work out how a verdict would have gone under an exclusion. The record has all of it. */
export interface PastVerdict {
  outcome: Outcome;
  votes: readonly Vote[];
  /** With the abstentions, for Murphy's rule. */
  count: number;
  thresholds: Thresholds & { combine: string };
  method?: string;
  host?: string;
  /** As it was sent, or the route where that is named like a secret. */
  path?: string;
  route?: string;
  overrides?: string[];
  signedIn?: true;
}

/** A recorded verdict, in the form from which exclusions are worked out. */
export function pastVerdictOf(recorded: Summary): PastVerdict {
  const { votes = [], count = 0, thresholds = { ...DEFAULT_THRESHOLDS, combine: 'dempster' } } = recorded;
  return { ...recorded, votes: votes.filter((vote) => !isLearned(vote)), count, thresholds };
}

/** The outcome that these votes alone would have had. */
export function outcomeOf(votes: readonly Vote[], { count, thresholds }: PastVerdict): Outcome {
  const opinions = votes.map(weighted).filter((decision) => !abstains(decision));
  return outcome(fuse(opinions, count, thresholds.combine as Rule), thresholds);
}

/** Whether an outcome is a cure for a flagged one. */
export const isMilder = (now: Outcome, before: Outcome): boolean => now !== 'restricted' && now !== before;

/** The fewest votes without which the verdict would have been milder. */
export function decisiveVotes(past: PastVerdict): Vote[] {
  const ranked = isFlagged(past.outcome) ? past.votes.toSorted((a, b) => pull(b) - pull(a)) : [];
  const passes = (rest: Vote[]): boolean => isMilder(outcomeOf(rest, past), past.outcome);
  return ranked.slice(0, ranked.findIndex((_, at) => passes(ranked.slice(at + 1))) + 1);
}

/** The exclusions that apply to a request, as far as the record tells. */
function exclusionsFor(exclusions: Exclusions, past: PastVerdict): Exclusions['all'] {
  const { method, host, path, overrides = [], signedIn } = past;
  const event = new Event({ method, url: path, headers: new Map(host ? [['host', host]] : []) }, undefined, '');
  return exclusions
    .match(event)
    .filter(
      ({ settings }) =>
        (signedIn || !settings.signed_in) && overrides.every((one) => settings.methods?.includes(one) ?? true),
    );
}

/** The votes that some exclusions would not have silenced, going by where each said that it matched. */
export function votesLeft(past: PastVerdict, exclusions: Exclusions): Vote[] {
  const applying = exclusionsFor(exclusions, past);
  return past.votes.filter((vote) => {
    const own = applying.filter(({ names }) => names(nameOf(vote)));
    const { evidence } = vote;
    if (own.some(({ covers }) => !covers)) return false;
    if (!evidence || evidence.length === MAX_EVIDENCE) return true;
    return !evidence.every(({ field }) => own.some(({ covers }) => covers?.(field)));
  });
}

/** A route for this very path. */
function routeOf(path: string): string {
  return path.replace(/[{}*]|(?<=\/):/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The narrowest exclusions under which a flagged request would have passed, or why there are none. */
export function narrowestExclusions(
  past: PastVerdict,
  { resource }: Pick<Settings, 'resource'>,
): ExclusionSettings[] | string {
  const { method = 'GET', host, path, route, overrides = [] } = past;
  if (!isFlagged(past.outcome)) return 'This request was not flagged, so there is nothing to excuse';
  if (path === undefined) return "This event was no HTTP request. Lower the detection's weight instead";
  // A visitor chooses the host, so naming it narrows an exclusion only where the config tells sites apart.
  const byHost = resource.some(({ hosts }) => hosts.length > 0);
  const where = {
    routes: [path === route ? route : routeOf(path)],
    ...(byHost && host && { hosts: [host.replace(/:\d+$/, '')] }),
    methods: [...new Set([method, ...overrides])],
  };
  if (!where.methods.every((one) => /^[A-Z_-]{1,32}$/.test(one)))
    return 'Its method, or a header that overrides that, is no HTTP method, so no exclusion for a method can apply to it';
  const isRoutable = path.startsWith('/') && !/[#…]/.test(path);
  if (!isRoutable || exclusionsFor(new Exclusions([{ detections: ['*'], ...where }]), past).length === 0)
    return 'Servers would read this path in different ways, so no exclusion for one route can apply to it';

  const byFields = new Map<string, ExclusionSettings>();
  for (const vote of decisiveVotes(past)) {
    const fields = vote.evidence?.map(({ field }) => field).sort();
    if (fields?.some((field) => field.includes(UNNAMED) || field.includes('*')))
      return `${nameOf(vote)} matched in a field whose name is odd or ambiguous, and cannot be excused by it`;
    const exclusion = byFields.get(String(fields)) ?? { detections: [], ...(fields && { fields }), ...where };
    exclusion.detections.push(nameOf(vote));
    byFields.set(String(fields), exclusion);
  }
  return byFields.size > 0 ? [...byFields.values()] : 'No vote caused this outcome. Check the thresholds';
}

export function exclusionToml(exclusion: ExclusionSettings): string {
  const { detections, fields, routes, hosts, methods, headers, clients, signed_in } = exclusion;
  const lines = Object.entries({ detections, fields, routes, hosts, methods, headers, clients }).flatMap(
    ([key, values]) =>
      values ? [`${key} = [${values.map((value) => printable(JSON.stringify(value))).join(', ')}]`] : [],
  );
  return ['[[exclusion]]', ...lines, ...(signed_in ? ['signed_in = true'] : [])].join('\n');
}
