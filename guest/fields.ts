// The fields of the call that is under way. Asking for one that is not in `reads` is an error, never a blank.
//
// The engines interpret, and reach a variable several times sooner than a property. Only one call runs at a time, so it
// is kept in this module's variables, and starting one makes no objects.
import type { Label } from '#wit/types';
import { isWildcard } from '../common/fields.js';
import { ALL_READ, ANYWHERE, bitOf, STARTS } from '../common/packed.js';
import type { Value } from '../common/places.js';

const PLACED = /^(?:(?:raw-)?path$|query$|body$|header:|cookie:)/;

/** Where one detection finds its fields among a call's values. */
export interface Places {
  reads: readonly string[];
  /** The sources of the patterns in its triggers. */
  patterns: readonly string[];
  names: readonly string[];
  byName: Record<string, number | undefined>;
}

export interface Decoded {
  text: string;
  starts: [field: string, start: number][];
}

/** What has been worked out from the fields of one call. */
interface Derived {
  decoded?: Decoded;
  texts?: Pick<Value, 'place' | 'text'>[];
  rawBody?: Uint8Array;
  starts?: string[];
}

let places: Places = placesOf({ reads: [], patterns: [] }, [], []);
let { byName } = places;
let values: readonly string[] = [];
let known: Derived | undefined;
let isTraced = false;
let readBits = 0;

export function placesOf(
  { reads, patterns }: Pick<Places, 'reads' | 'patterns'>,
  names: readonly string[],
  positions: readonly number[],
): Places {
  const byName: Places['byName'] = Object.create(null);
  for (let i = names.length - 1; i >= 0; i--) byName[names[i] as string] = positions[i];
  return { reads, patterns, names, byName };
}

export function beginCall(given: Places, parts: readonly string[], traces: boolean): void {
  places = given;
  byName = given.byName;
  values = parts;
  known = undefined;
  isTraced = traces;
  readBits = 0;
}

/** Of a traced call, a bit for each field whose value it has read. The host caches its result by those alone. */
export const fieldsRead = (): number => readBits;

export function derived(): Derived {
  known ??= {};
  return known;
}

export function declares(field: string): boolean {
  const { reads } = places;
  return reads.includes(field) || reads.some((read) => isWildcard(read) && field.startsWith(read.slice(0, -1)));
}

export function get(field: string): string | undefined {
  const at = byName[field];
  if (at === undefined) {
    if (declares(field)) return undefined;
    throw new Error(`'${field}' is not in this detection's reads. Add it there`);
  }
  if (isTraced) readBits |= bitOf(places.names.indexOf(field));
  return values[at];
}

export function withPrefix(prefix: string): Label[] {
  const { names } = places;
  const found: Label[] = [];
  for (let i = 0; i < names.length; i++) {
    const name = names[i] as string;
    if (!name.startsWith(prefix)) continue;
    readBits |= bitOf(i);
    found.push([name.slice(prefix.length), values[byName[name] as number] as string]);
  }
  return found;
}

/** The values of a `values:` field, or of them all. */
export function valuesIn(field?: string): Value[] {
  const lists = field ? [get(field)] : withPrefix('values:').map(([, json]) => json);
  const entries = lists.flatMap((json) => JSON.parse(json || '[]') as [string, Value['kind'], string][]);
  return entries.map((entry) => ({ place: entry[0], kind: entry[1], text: entry[2] }));
}

/** Every `decoded:` field in one text, behind a NUL, with where each starts, and every other text that has a place. */
export function searchable(): Required<Pick<Derived, 'decoded' | 'texts'>> {
  const found = derived();
  if (!found.decoded) {
    const { names } = places;
    readBits = ALL_READ;
    found.decoded = { text: '\0', starts: [] };
    found.texts = [];
    for (let i = 0; i < names.length; i++) {
      const field = names[i] as string;
      const text = values[byName[field] as number] as string;
      if (field.startsWith('decoded:')) {
        found.decoded.starts.push([field, found.decoded.text.length]);
        found.decoded.text += text;
      } else if (field.startsWith('values:')) found.texts = found.texts.concat(valuesIn(field));
      else if (PLACED.test(field)) found.texts.push({ place: field === 'raw-path' ? 'path' : field, text });
    }
  }
  return found as Required<Derived>;
}

/** The indices in `searchable().decoded` at which this pattern may match, if the host has said. */
export function startsOf(source: string): string[] | undefined {
  const at = byName[STARTS];
  if (at === undefined) return undefined;
  const found = derived();
  found.starts ??= (values[at] as string).split(';');
  const starts = found.starts[places.patterns.indexOf(source)] ?? ANYWHERE;
  return starts === ANYWHERE ? undefined : starts ? starts.split(',') : [];
}
