import { MAX_EVIDENCE } from '../../common/places.js';
import { parseWith } from '../config/problems.js';
import { type ExclusionSettings, exclusion as exclusionSchema } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import { Exclusions, exclusionId } from '../judge/exclusions.js';
import type { Generation } from '../judge/generation.js';
import type { Vote } from '../judge/types.js';
import { nameOf, pull } from '../judge/verdict.js';
import type { Summary } from '../record/summary.js';
import {
  decisiveVotes,
  exclusionToml,
  isMilder,
  narrowestExclusions,
  outcomeOf,
  type PastVerdict,
  pastVerdictOf,
  votesLeft,
} from './narrowest.js';
import { idOfAll, unique, widerExclusions } from './wider.js';

/** A vote names 16 places at most, so a try can bring more to light. */
const MAX_TRIES = 8;

export interface Cure {
  exclusion: ExclusionSettings[];
  toml: string;
  /** Whether they are all in force already. */
  applied: boolean;
}

/** What would have passed a verdict. Its own `exclusion` is the narrowest. Where there is none, `reason` says why. */
export interface Offer extends Cure {
  reason?: string;
  /** The same for other records, versions or files, with the best first. */
  wider: Cure[];
  /** For each detection that counted the client out: the keys of its plugin's entry that set the limit. */
  config: { detection: string; plugin: string; keys: string[] }[];
  recommended?: 'exclusion' | 'wider' | 'config';
  /** `record` where the host no longer holds the request, and went by the places that its votes named. */
  tried: 'request' | 'record';
}

function countedBy(votes: Vote[], { plugins }: Generation): Offer['config'] {
  return votes.flatMap((vote) => {
    const manifest = plugins.find(({ plugin }) => plugin.ref === vote.plugin)?.plugin.manifest;
    const detection = manifest?.detections.find(({ name }) => name === vote.detection);
    if (!detection?.capabilities.state || vote.evidence) return [];
    const own = new Map(detection.labels).get('config-keys')?.split(' ');
    const keys = own?.map((key) => `config.${key}`) ?? [`detections.${vote.detection}.weight`];
    return { detection: nameOf(vote), plugin: vote.plugin, keys };
  });
}

function whyStill({ votes, outcome }: PastVerdict, tried: Offer['tried']): string {
  const [vote] = votes.toSorted((a, b) => pull(b) - pull(a)) as [Vote];
  if (tried === 'record' && vote.evidence?.length === MAX_EVIDENCE)
    return `${nameOf(vote)} matched in more places than the record holds. Send the request again, and mark the new verdict`;
  const place = vote.evidence?.[0] ? ` at ${vote.evidence[0].field}` : '';
  const cause = vote.error ? `fails (${vote.error})` : `still matches${place}`;
  return `No exclusion for its fields would pass this request. It stays ${outcome}, since ${nameOf(vote)} ${cause}, as happens where servers would read its body, host or method in different ways`;
}

/** Works out the cures for a recorded verdict, and tries each on its request. */
export async function offerFor(recorded: Summary, engine: Engine): Promise<Offer> {
  const { generation, kept, platform } = engine;
  const { settings } = generation;
  const past = pastVerdictOf(recorded);
  const tried = kept.has(recorded.id) ? 'request' : 'record';
  const config = countedBy(decisiveVotes(past), generation);
  const none = (reason: string): Offer => {
    const recommended = config.length > 0 ? 'config' : undefined;
    return { exclusion: [], toml: '', applied: false, reason, wider: [], config, recommended, tried };
  };

  async function judgedUnder(offered: ExclusionSettings[]): Promise<PastVerdict> {
    const exclusions = generation.exclusions.with(offered);
    const fresh = (await kept.judgeAgain(recorded.id, exclusions, generation, platform)) ?? [];
    const others = votesLeft(past, new Exclusions(offered)).filter((vote) => !fresh.map(nameOf).includes(nameOf(vote)));
    const votes = [...fresh, ...others];
    return { ...past, votes, outcome: outcomeOf(votes, past) };
  }

  let narrowest: ExclusionSettings[] = [];
  for (let now = past, tries = 0; tries === 0 || !isMilder(now.outcome, past.outcome); tries++) {
    const more = narrowestExclusions(now, settings);
    if (typeof more === 'string') return none(more);
    const all = unique([...narrowest, ...more], exclusionId);
    if (all.length === narrowest.length || tries === MAX_TRIES) return none(whyStill(now, tried));
    const [problem] = all.flatMap((one) => parseWith(exclusionSchema, one).problems);
    if (problem)
      return none(`No exclusion can name where it matched: one of its ${String(problem.path[0])} ${problem.message}`);
    narrowest = all;
    now = await judgedUnder(narrowest);
  }

  const live = settings.exclusion.map(exclusionId);
  const cureOf = (exclusion: ExclusionSettings[]): Cure => ({
    exclusion,
    toml: exclusion.map(exclusionToml).join('\n\n'),
    applied: exclusion.every((one) => live.includes(exclusionId(one))),
  });
  const candidates = widerExclusions(narrowest, past.signedIn);
  const wider: Cure[] = [];
  for (const candidate of candidates.filter((one) => idOfAll(one) !== idOfAll(narrowest)))
    if (isMilder((await judgedUnder(candidate)).outcome, past.outcome)) wider.push(cureOf(candidate));
  const lastsOnce = wider.length > 0 && wider[0]?.exclusion === candidates[0];
  const recommended = config.length > 0 ? 'config' : lastsOnce ? 'wider' : 'exclusion';
  return { ...cureOf(narrowest), wider, config, recommended, tried };
}
