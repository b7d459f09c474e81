// A change as it is stored. Release f2c8d9b writes and reads only the snapshots, so each entry has both forms.
import { withBundledGrants } from '../../config/builtins.js';
import type { Deployment, Pinned } from '../../engine/loader.js';
import { type Changeable, digestOf, type Edit, edited, editsBetween, valuesOf } from '../overrides/keys.js';
import { applying, digestsOf, NO_CHANGES, nameOf, type Seen, type State, withEdits } from '../overrides/overrides.js';
import { undoOf } from '../overrides/undo.js';

export interface Entry {
  state?: State;
  /** What the changing host's files said, what it then ran, and its plugins before their last changes. */
  files: Changeable;
  live: Changeable;
  previous: Pinned[];
  /** Without this, `on_error` is "abstain" also where nobody wrote that, as f2c8d9b stored it. */
  onErrorAsWritten?: true;
}

/** What a host knows that the store does not. */
export interface Memory {
  seen: Seen;
  /** By ref: what takes back a reload. */
  reloaded: State['undo'];
  /** What its files say, as a hash, and since when. */
  files?: { hash: string; since: number };
}

/** A host of f2c8d9b refuses keys that it does not know. */
const forOlder = ({ digest, signedBy, public_key, ...plugin }: Pinned): Pinned => plugin;

function snapshot({ plugin, shadows, thresholds, exclusion }: Changeable): Changeable {
  return { plugin: plugin.map(forOlder), shadows: shadows.map(forOlder), thresholds, exclusion };
}

export function entryOf(files: Deployment, state: State, live: Deployment): Entry {
  const previous = Object.entries(state.undo).flatMap(([ref, edits]) => {
    try {
      return edited(live, edits)
        .plugin.filter((one) => one.ref === ref)
        .map(forOlder);
    } catch {
      return [];
    }
  });
  return { state, files: snapshot(files), live: snapshot(live), previous, onErrorAsWritten: true };
}

function upToDate(entry: Entry, own: Deployment): Entry {
  const plugin = (stored: Pinned): Pinned => {
    const written = own.plugin.find(({ ref }) => ref === stored.ref)?.on_error;
    const isDefault = !entry.onErrorAsWritten && stored.on_error === 'abstain' && written !== 'abstain';
    return { ...stored, ...withBundledGrants(stored), ...(isDefault && { on_error: undefined }) };
  };
  const part = (all: Changeable): Changeable => ({
    ...all,
    plugin: all.plugin.map(plugin),
    shadows: all.shadows.map(plugin),
  });
  return { ...entry, files: part(entry.files), live: part(entry.live), previous: entry.previous.map(plugin) };
}

/** How a snapshot differs from its files. */
const overridden = ({ files, live }: Entry): Edit[] => editsBetween(files, files, live);

/** What a host of f2c8d9b with these files ran after an entry: the entry's values, where the files agree. */
function ranAfter(entry: Entry, files: Changeable): Edit[] {
  return applying(withEdits([], overridden(entry), [digestsOf(entry.files)], 0), digestsOf(files));
}

/** The state after an entry that has only snapshots. Its edits are where its host came to run something else. */
export function stateAfter(
  stored: Entry,
  { number, id }: { number: number; id: string },
  own: Deployment,
  earlier?: { entry: Entry; state: State },
): State {
  const entry = upToDate(stored, own);
  const byKey = (edits: Edit[]): Map<string, Edit> => new Map(edits.map(({ key, value }) => [key, { key, value }]));
  const [was, now] = [
    byKey(earlier ? ranAfter(upToDate(earlier.entry, own), entry.files) : []),
    byKey(overridden(entry)),
  ];
  const inFiles = valuesOf(entry.files);
  const at = (edits: Map<string, Edit>, key: string): Edit => edits.get(key) ?? { key, value: inFiles.get(key) };
  const edits = [...new Set([...was.keys(), ...now.keys()])]
    .filter((key) => digestOf(at(was, key)) !== digestOf(at(now, key)))
    .map((key) => at(now, key));
  const { overrides } = earlier?.state ?? NO_CHANGES;
  return {
    overrides: withEdits(overrides, edits, [digestsOf(entry.files)], number, id),
    undo: undoOf({ plugin: entry.previous }, entry.live),
  };
}

/** f2c8d9b noted only in a host's own copy that a reload had ended an override. */
export function seenIn(applied: Entry, { overrides }: State, own: Deployment): Seen {
  const kept = new Set(overridden(upToDate(applied, own)).map(({ key }) => key));
  const entries = overrides.map(({ id, key, replaced: [value = ''] }) => [
    nameOf({ id, key }),
    { value, isLeft: kept.has(key) ? undefined : true },
  ]);
  return Object.fromEntries(entries);
}
