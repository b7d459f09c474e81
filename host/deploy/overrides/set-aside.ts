// Finds the overrides that cannot apply on this host, so that the others can stand.
import { messageOf } from '../../base/errors.js';
import { clip } from '../../base/text.js';
import type { Deployment } from '../../engine/loader.js';
import { keyOf, ownerOf, partsOf } from './keys.js';
import type { Override } from './overrides.js';

/** Later kinds depend on earlier ones. */
const KINDS = ['thresholds', 'plugin', 'shadow', 'exclusion'];
/** How many earlier values are tried for one subject, before the file's. */
const MAX_STEPS_BACK = 4;

export interface SetAside {
  number: number;
  keys: string[];
  error: string;
}

export interface Loaded {
  live: Deployment;
  /** The overrides in force. In place of one that is set aside, that may be the one before it. */
  standing: Override[];
  setAside: SetAside[];
}

export interface Loading {
  /** Throws unless the files load with these. */
  stage(overrides: Override[]): Promise<Deployment>;
  /** Those that applied before a change. */
  before(number: number): Promise<Override[]>;
}

/** By subject: the thresholds, each plugin, each shadow, each exclusion. */
function grouped(overrides: Override[]): Override[][] {
  const groups = new Map<string, Override[]>();
  const rank = ({ key }: Override): number => KINDS.indexOf(partsOf(key)[0] ?? '');
  for (const override of overrides.toSorted((a, b) => rank(a) - rank(b))) {
    const [kind = '', name = ''] = partsOf(override.key);
    const subject = kind === 'thresholds' ? kind : keyOf(kind, name);
    (groups.get(subject) ?? groups.set(subject, []).get(subject))?.push(override);
  }
  return [...groups.values()];
}

const without = (all: Override[], some: Override[]): Override[] => {
  const keys = new Set(some.map(({ key }) => key));
  return all.filter(({ key }) => !keys.has(key));
};

/** Stages as much as will load. It throws only if the files do not load by themselves. */
export async function loadWhatApplies(wanted: Override[], { stage, before }: Loading): Promise<Loaded> {
  try {
    return { live: await stage(wanted), standing: wanted, setAside: [] };
  } catch (error) {
    if (wanted.length === 0) throw error;
  }
  await stage([]);

  const places = new Map(wanted.map(({ key }, at) => [key, at]));
  const setAside: SetAside[] = [];
  let standing: Override[] = [];
  const joined = (more: Override[]): Override[] =>
    [...standing, ...more].sort((a, b) => (places.get(a.key) ?? places.size) - (places.get(b.key) ?? places.size));
  const errorWith = (more: Override[]): Promise<string | undefined> =>
    stage(joined(more)).then(
      () => undefined,
      (error) => clip(messageOf(error), 1000),
    );

  /** Takes the subjects that load whole, by halving, and gives the others. */
  async function sift(groups: Override[][]): Promise<Override[][]> {
    if ((await errorWith(groups.flat())) === undefined) {
      standing = joined(groups.flat());
      return [];
    }
    const half = groups.length >> 1;
    return half === 0 ? groups : [...(await sift(groups.slice(0, half))), ...(await sift(groups.slice(half)))];
  }

  /** Takes back a subject's changes from the newest until it loads, and then tries each of the later ones again. */
  async function rewind(group: Override[]): Promise<void> {
    const undone: { number: number; taken: Override[]; error?: string }[] = [];
    let own = group;
    for (let error = await errorWith(own); error !== undefined && own.length > 0; error = await errorWith(own)) {
      const number = own.reduce((newest, one) => Math.max(newest, one.number), 0);
      const taken = own.filter((one) => one.number === number);
      const earlier = undone.length < MAX_STEPS_BACK ? (await before(number)).filter((one) => one.number < number) : [];
      // A plugin's removal took its settings' overrides with it.
      const wasReplaced = ({ key }: Override): boolean =>
        taken.some((one) => one.key === key || (one.key === ownerOf(key) && !one.value));
      own = [...without(own, taken), ...earlier.filter(wasReplaced)];
      undone.unshift({ number, taken, error });
    }
    for (const [at, { number, taken, error: first }] of undone.entries()) {
      const candidate = [...without(own, taken), ...taken];
      const error = at === 0 ? first : await errorWith(candidate);
      const keys = taken.filter((one) => group.includes(one)).map(({ key }) => key);
      if (error === undefined) own = candidate;
      else if (keys.length > 0) setAside.push({ number, keys, error });
    }
    standing = joined(own);
  }

  for (const group of await sift(grouped(wanted))) await rewind(group);
  return { live: await stage(standing), standing, setAside };
}
