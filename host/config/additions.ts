import { type Document, isTable, type Table } from './documents.js';
import type { Problem } from './problems.js';
import { profileOf } from './profiles.js';

/** Tables are merged and lists joined. Any other value of the plugin's own entry stands. */
function added(own: unknown, more: unknown): unknown {
  if (Array.isArray(own) && Array.isArray(more)) return [...own, ...more];
  if (!isTable(own) || !isTable(more)) return own ?? more;
  const valueIn = (table: Table, key: string): unknown => (Object.hasOwn(table, key) ? table[key] : undefined);
  const keys = Object.keys({ ...own, ...more });
  return Object.fromEntries(keys.map((key) => [key, added(valueIn(own, key), valueIn(more, key))]));
}

export interface Folded {
  plugins: unknown[];
  /** Where each of them stood before. */
  indices: number[];
  /** What a profile could not add, for want of the plugin. */
  setAside: string[];
}

/** Folds each `[[plugin]]` that has no `path` into the one with the same `ref`. With none such, the schema refuses it. */
export function foldAdditions(entries: unknown[], documentOf: (index: number) => Document): Folded {
  const plugins = [...entries];
  const setAside: string[] = [];
  const indices = [...entries.keys()].filter((index) => {
    const entry = entries[index];
    if (!isTable(entry) || entry.path !== undefined) return true;
    const target = entries.findIndex((other) => isTable(other) && other.ref === entry.ref && other.path !== undefined);
    const profile = profileOf(documentOf(index).file);
    if (target >= 0) plugins[target] = added(plugins[target], entry);
    else if (profile) setAside.push(`builtin:${profile} has settings for the plugin "${entry.ref}", and there is none`);
    return target < 0 && !profile;
  });
  return { plugins: indices.map((index) => plugins[index]), indices, setAside };
}

/** An entry with no `path` may have been meant as an addition, with its `ref` misspelled. */
export function withAdditionsInMind(problem: Problem): Problem {
  const { path, message } = problem;
  if (path.length !== 3 || path[0] !== 'plugin' || path[2] !== 'path' || !message.startsWith('is missing'))
    return problem;
  return { path, message: `${message}. Or, to add settings to another [[plugin]], give it that one's ref` };
}
