import { type Changeable, difference, type Edit, keyOf, valuesOfPlugin } from './keys.js';
import type { State } from './overrides.js';

const MAX_REFS = 512;

type Undo = State['undo'];

/** For each plugin that differs between the two, what leads back. */
export function undoOf(before: Pick<Changeable, 'plugin'>, after: Pick<Changeable, 'plugin'>): Undo {
  const entries = before.plugin.map((was): [string, Edit[]] => {
    const now = after.plugin.find(({ ref }) => ref === was.ref);
    return [was.ref, difference(valuesOfPlugin(now), valuesOfPlugin(was))];
  });
  return Object.fromEntries(entries.filter(([, edits]) => edits.length > 0));
}

/** Whether these edits bring back a plugin that was removed. They then hold all of it. */
export const bringsBack = (ref: string, edits: Edit[]): boolean =>
  edits.some(({ key }) => key === keyOf('plugin', ref));

export const undoFor = (undo: Undo, ref: string): Edit[] | undefined =>
  Object.hasOwn(undo, ref) ? undo[ref] : undefined;

export function withUndo(undo: Undo, before: Changeable, after: Changeable): Undo {
  const added = after.plugin.flatMap((now): [string, Edit[]][] => {
    const edits = undoFor(undo, now.ref);
    if (!edits || !bringsBack(now.ref, edits)) return [];
    return [[now.ref, difference(valuesOfPlugin(now), new Map(edits.map(({ key, value }) => [key, value])))]];
  });
  const all = { ...undo, ...Object.fromEntries(added), ...undoOf(before, after) };
  return Object.fromEntries(Object.entries(all).slice(-MAX_REFS));
}
