import { type Value as Named, UNNAMED } from '../../../common/places.js';

/** A source's values keep their names until there are this many. */
const MAX_NAMED_VALUES = 50_000;
const MAX_VALUES_TO_REREAD = 10_000;
const MAX_PLACE_LENGTH = 200;
/** The places of a source may together be this many times as long as the source, or as 64 KiB if that is more. */
const PLACE_CHARACTERS_FACTOR = 8;

/** Text that was never meant as a name has other characters than these. It may be a secret, and places are logged. */
const NAME = /^[\p{L}\p{M}\p{N}_.$@:/[\] ?'(),#+&!~-]+$/u;
const WORD = /^[\w-]+$/;

export interface Value extends Named {
  text: string;
  /** Set for what only one of the two views has: `decoded:` has no files or numbers, and `values:` nothing twice. */
  only?: 'decoded' | 'values';
  /** Where it stands in the text that was read, as starts and ends in turn. */
  spans?: number[];
  /** Set for a document as a whole, which repeats the values that were found in it. */
  whole?: boolean;
}

/** One way to read a source. */
export interface Reading {
  values: Value[];
  /** The text that was read, less these spans. */
  cut(spans: [start: number, end: number][]): string;
  /** Set where something in it cannot be read, or cannot be told from its neighbours. */
  doubt?: 'unread' | 'ambiguous';
}

/** Whether some readings have so many values that another would cost too much. If so, marks the source as unread. */
export function declinesMore(readings: Reading[]): boolean {
  const [first] = readings;
  if (!first || readings.reduce((count, { values }) => count + values.length, 0) <= MAX_VALUES_TO_REREAD) return false;
  first.doubt = 'unread';
  return true;
}

export function cutter(text: string, filler: string = ''): Reading['cut'] {
  return (spans) => {
    let kept = '';
    let from = 0;
    for (const [start, end] of spans) {
      if (start >= from) kept += text.slice(from, start) + filler;
      from = Math.max(from, end);
    }
    return kept + text.slice(from);
  };
}

/** Gives the values of one source their places, within the limits. A value past them is inspected all the same. */
export class Places {
  /** The place of whatever has no name that can be trusted. */
  readonly unnamed: string;
  readonly #root: string;
  #valuesLeft: number = MAX_NAMED_VALUES;
  #charactersLeft: number;

  constructor(source: string, length: number) {
    this.#root = source;
    this.unnamed = `${source}:${UNNAMED}`;
    this.#charactersLeft = PLACE_CHARACTERS_FACTOR * Math.max(length, 65_536);
  }

  /** The place of a field of a form, a query or a Cookie header. */
  field(name: string): string {
    return this.#within(`${this.#root}:${WORD.test(name) || NAME.test(name) ? name : UNNAMED}`);
  }

  /** The place of a key, an index or an element. A dot in a key is escaped, so that it cannot pass for nesting. */
  child(parent: string, key: string | number): string {
    if (parent.endsWith(UNNAMED)) return parent;
    const step =
      typeof key === 'number' || WORD.test(key) ? key : NAME.test(key) ? key.replaceAll('.', '\\.') : UNNAMED;
    return this.#within(`${parent}${parent === this.#root ? ':' : '.'}${step}`);
  }

  #within(place: string): string {
    if (place.length > MAX_PLACE_LENGTH) return this.unnamed;
    // A name and its value both have the place.
    this.#charactersLeft -= 2 * place.length;
    return --this.#valuesLeft < 0 || this.#charactersLeft < 0 ? this.unnamed : place;
  }
}
