import type { Reading, Value } from './value.js';

/** A query, a body or a header, with the values of every plausible reading of it. */
export interface Source {
  /** As a detection gets it when it reads the source itself. */
  text: string;
  values: Value[];
  readings: Reading[];
  /** Whether the readings disagree on which fields there are. */
  ambiguous: boolean;
}

export const NO_SOURCE: Source = { text: '', values: [], readings: [], ambiguous: false };

const keyOf = ({ kind, place, text }: Value): string => `${kind} ${place}\0${text}`;

/** The first reading's values, and what the others add. */
function merged([first, ...others]: Reading[]): Value[] {
  if (others.length === 0) return first?.values ?? [];
  const values = [...(first?.values ?? [])];
  // Most readings differ in a few values, which stand where the first reading has theirs.
  const isNew = ({ kind, place, text }: Value, at: number): boolean =>
    text !== values[at]?.text || place !== values[at].place || kind !== values[at].kind;
  const candidates = others.flatMap((reading) => reading.values.filter(isNew));
  const known = new Set(candidates.length > 0 ? values.map(keyOf) : []);
  for (const value of candidates) if (known.size < known.add(keyOf(value)).size) values.push(value);
  return values;
}

/** `text` is what the first reading read. */
export function sourceOf(text: string, readings: Reading[]): Source {
  const first = readings[0]?.values ?? [];
  const differs = ({ values, doubt }: Reading): boolean =>
    doubt !== undefined ||
    (values !== first &&
      (values.length !== first.length || values.some(({ place }, at) => place !== first[at]?.place)));
  return { text, values: merged(readings), readings, ambiguous: readings.some(differs) };
}

/**
 * A source less some places, or the source itself if it has none of them. Where the readings disagree, the text
 * stays whole: what one reading puts in an excused field is another field to some server.
 */
export function withoutPlaces(source: Source, covers: (place: string) => boolean): Source {
  if (!source.values.some(({ place }) => covers(place))) return source;
  const texts: string[] = [];
  const readings = source.readings.map((reading): Reading => {
    const spans: [number, number][] = [];
    const kept = reading.values.filter(({ place, spans: own = [] }) => {
      if (!covers(place)) return true;
      for (let at = 0; at < own.length; at += 2) spans.push([own[at] as number, own[at + 1] as number]);
      return false;
    });
    const text = reading.cut(spans.sort((a, b) => a[0] - b[0]));
    texts.push(text);
    return { ...reading, values: kept.map((value) => (value.whole ? { ...value, text } : value)) };
  });
  const values = merged(readings);
  const text = values.length === 0 ? '' : source.ambiguous ? source.text : (texts[0] as string);
  return { text, values, readings, ambiguous: source.ambiguous };
}
