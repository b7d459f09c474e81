// An override gives one key another value, on each host whose files have a value that it replaced.
import { randomUUID } from 'node:crypto';
import { type Changeable, digestOf, type Edit, ownerOf, valuesOf } from './keys.js';

export interface Override extends Edit {
  /** Digests of what the running hosts' files had when it was made, from the oldest files to the newest. */
  replaced: string[];
  /** Some of those hosts did not have its plugin, so a host without that is no sign of an edit. */
  isPartial?: true;
  /** The change that made it. A number can be used again after a store has lost its data, and an id cannot. */
  number: number;
  id: string;
}

/** All the changes by call. */
export interface State {
  overrides: Override[];
  /** By ref: what takes back the plugin's last change. */
  undo: Record<string, Edit[]>;
}

export const NO_CHANGES: State = { overrides: [], undo: {} };

/** One host's files: the digest of each key's value. */
export type Digests = Map<string, string>;

/** What one host remembers of each override that has applied there: under which value, and whether an edit has left that. */
export type Seen = Record<string, { value: string; isLeft?: true }>;

const known = new WeakMap<Changeable, Digests>();

export function digestsOf(files: Changeable): Digests {
  const digests =
    known.get(files) ?? new Map([...valuesOf(files)].map(([key, value]) => [key, digestOf({ key, value })]));
  known.set(files, digests);
  return digests;
}

export const nameOf = ({ id, key }: Pick<Override, 'id' | 'key'>): string => `${id} ${key}`;

/** Gives the digest that a host's files have for a key, or nothing if the key's plugin is not on that host. */
function viewOf(files: Digests, overrides: Iterable<Override>): (key: string) => string | undefined {
  const byKey = new Map([...overrides].map((one) => [one.key, one]));
  const has = (plugin: string): boolean => {
    const override = byKey.get(plugin);
    return override?.replaced.includes(files.get(plugin) ?? '') ? override.value === true : files.has(plugin);
  };
  return (key) => {
    const owner = ownerOf(key);
    return owner && !has(owner) ? undefined : (files.get(key) ?? '');
  };
}

/** Those that apply on a host with these files. */
export function applying(overrides: Override[], files: Digests): Override[] {
  const view = viewOf(files, overrides);
  return overrides.filter(({ key, replaced }) => replaced.includes(view(key) as string));
}

/** Makes the edits hold on all these hosts, which go from the oldest files to the newest. Where the files agree, none is needed. */
export function withEdits(
  overrides: Override[],
  edits: Edit[],
  hosts: Digests[],
  number: number,
  id: string = randomUUID(),
): Override[] {
  const next = new Map(overrides.map((one) => [one.key, one]));
  const removed = new Set(edits.flatMap(({ key, value }) => (value === undefined ? key : [])));
  for (const key of next.keys()) if (removed.has(ownerOf(key) as string)) next.delete(key);
  // Which plugins there are is settled before their settings.
  for (const batch of [edits.filter(({ key }) => !ownerOf(key)), edits.filter(({ key }) => ownerOf(key))]) {
    const views = hosts.map((files) => viewOf(files, next.values()));
    for (const edit of batch) {
      const values = new Set(views.map((view) => view(edit.key)));
      const isPartial = values.delete(undefined) || undefined;
      values.delete(digestOf(edit));
      if (values.size === 0) next.delete(edit.key);
      else next.set(edit.key, { ...edit, replaced: [...values] as string[], isPartial, number, id });
    }
  }
  return [...next.values()];
}

/** Those whose keys have been edited on all these hosts. */
export function outlived(overrides: Override[], hosts: Digests[], seen: Seen): Override[] {
  const views = hosts.map((files) => viewOf(files, overrides));
  return overrides.filter((override) => {
    const values = views.map((view) => view(override.key));
    if (values.some((value) => override.replaced.includes(value as string))) return false;
    return !override.isPartial || values.some((value) => value !== undefined) || seen[nameOf(override)]?.isLeft;
  });
}

/** What a host remembers once it has these files. A move to newer files that the override knew of is no edit. */
export function seenWith(seen: Seen, overrides: Override[], files: Digests): Seen {
  const view = viewOf(files, overrides);
  const entries = overrides.flatMap((override): [string, Seen[string]][] => {
    const [name, value] = [nameOf(override), view(override.key) as string];
    const [before, at] = [seen[name], override.replaced.indexOf(value)];
    if (before && (before.isLeft || at < override.replaced.indexOf(before.value)))
      return [[name, { ...before, isLeft: true }]];
    return at < 0 ? [] : [[name, { value }]];
  });
  return Object.fromEntries(entries);
}

/** Overrides from the past, of which those that are not in force now count as made by this change. */
export function renewed(past: Override[], current: Override[], number: number): Override[] {
  const [names, id] = [new Set(current.map(nameOf)), randomUUID()];
  return past.map((one) => (names.has(nameOf(one)) ? one : { ...one, number, id }));
}
