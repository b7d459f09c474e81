// A guest's engine searches some fifty times more slowly than the host's filters. So for the patterns in a detection's
// triggers, the host says where a match may start, and the SDK's `find` tries those places alone.
import type { Detection } from '#wit/description';
import type { Label } from '#wit/types';
import { ANYWHERE, STARTS } from '../../common/packed.js';
import type { Event } from '../request/event.js';
import { type Effort, filtersFor } from './patterns/filter.js';

/** In characters scanned for one event, which is under ten milliseconds. */
const EFFORT = 1 << 22;
/** Trying one place costs the guest about as much as searching this many characters. */
const CHARACTERS_PER_TRY = 40;

/** Gives the field that goes with a detection's others. Undefined if it has no patterns, or nothing to search. */
export function startsFinder({ triggers, reads }: Detection): ((fields: Label[], event: Event) => Label) | undefined {
  const filters = triggers.flat().flatMap(({ test, values }) => (test === 'may-match' ? filtersFor(values) : []));
  if (filters.length === 0 || !reads.some((field) => field.startsWith('decoded:'))) return undefined;
  return (fields, event) => {
    let text = '\0';
    for (const [name, value] of fields) if (name.startsWith('decoded:')) text += value;
    const effort = event.remember<Effort>('effort on starts', () => ({ left: EFFORT }));
    const tooMany = 4 + text.length / CHARACTERS_PER_TRY;
    return [STARTS, filters.map((filter) => filter.starts(text, tooMany, effort)?.join() ?? ANYWHERE).join(';')];
  };
}
