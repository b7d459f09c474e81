import { CredenceError } from '../../base/errors.js';
import { BUILTIN, withBundledGrants } from '../../config/builtins.js';
import { parseWith } from '../../config/problems.js';
import { plugin as pluginSchema } from '../../config/schema.js';
import type { Deployment, Pinned } from '../../engine/loader.js';
import { mergeReload, type State } from '../changes.js';

type Changeable = Pick<Deployment, 'plugin' | 'shadows' | 'thresholds' | 'exclusion'>;

/** What one host ran after a change, and what its files said then. The difference is all the changes by call. */
export interface Entry {
  files: Changeable;
  live: Changeable;
  previous: Pinned[];
  /** Without this, `on_error` is "abstain" also where nobody wrote that, as earlier releases stored it. */
  onErrorAsWritten?: true;
}

/** As it comes back from JSON, so that equal settings compare as equal. */
const plain = <T>(value: T): T => JSON.parse(JSON.stringify(value));
const changeable = ({ plugin, shadows, thresholds, exclusion }: Deployment): Changeable =>
  plain({ plugin, shadows, thresholds, exclusion });

export function entryOf(files: Deployment, { live, previous }: State): Entry {
  return { files: changeable(files), live: changeable(live), previous: plain(previous), onErrorAsWritten: true };
}

/** Whether every host has this version without the store: in the package, or in the same files. */
export function isAtHand({ path, hash }: Pinned, files: Pick<Deployment, 'plugin'>): boolean {
  return path.startsWith(BUILTIN) || files.plugin.some((own) => own.hash === hash);
}

/** Fills in the keys that an older release did not have. */
function upToDate({ hash, ...settings }: Pinned): Pinned {
  const { value } = parseWith(pluginSchema, settings);
  if (value) return plain({ ...withBundledGrants(value), hash });
  throw new CredenceError('BAD_CONFIG', `plugin "${settings.ref}" has keys of a later release. Upgrade this host`);
}

/** Applies an entry to this host's files as a reload would: where they differ from the entry's, they win. */
export function stateOf(entry: Entry, files: Deployment): State {
  // Hosts keep the same file in different places, so a version is known by its hash.
  const here = (stored: Pinned): Pinned => {
    const same = files.plugin.filter(({ hash }) => hash === stored.hash);
    const { path, sha256, credential } = same.find(({ ref }) => ref === stored.ref) ?? same[0] ?? stored;
    const written = files.plugin.find(({ ref }) => ref === stored.ref)?.on_error;
    const isDefault = !entry.onErrorAsWritten && stored.on_error === 'abstain' && written !== 'abstain';
    return plain({ ...upToDate(stored), path, sha256, credential, ...(isDefault && { on_error: undefined }) });
  };
  const whole = (part: Changeable): Deployment => ({
    ...files,
    ...part,
    plugin: part.plugin.map(here),
    shadows: part.shadows.map(here),
  });
  const own = { ...files, ...changeable(files) };
  return { live: mergeReload(whole(entry.files), own, whole(entry.live)), previous: entry.previous.map(here) };
}
