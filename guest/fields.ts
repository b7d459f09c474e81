import type { Label } from '#wit/types';
import { isWildcard } from '../common/fields.js';
import type { Value } from '../common/places.js';

const PLACED = /^(?:(?:raw-)?path$|query$|body$|header:|cookie:)/;

/** The fields of one call. Asking for one that is not in `reads` is an error, never a blank. */
export class Fields {
  readonly #reads: readonly string[];
  readonly #values: Label[];
  #decoded: { text: string; starts: [field: string, start: number][] } | undefined;
  #texts: Pick<Value, 'place' | 'text'>[] | undefined;

  constructor(reads: readonly string[], values: Label[]) {
    this.#reads = reads;
    this.#values = values;
  }

  declares(field: string): boolean {
    if (this.#reads.includes(field)) return true;
    return this.#reads.some((read) => isWildcard(read) && field.startsWith(read.slice(0, -1)));
  }

  get(field: string): string | undefined {
    for (let i = 0; i < this.#values.length; i++) {
      const entry = this.#values[i] as Label;
      if (entry[0] === field) return entry[1];
    }
    if (this.declares(field)) return undefined;
    throw new Error(`'${field}' is not in this detection's reads. Add it there`);
  }

  text(field: string): string {
    return this.get(field) ?? '';
  }

  withPrefix(prefix: string): Label[] {
    return this.#values
      .filter(([name]) => name.startsWith(prefix))
      .map(([name, value]) => [name.slice(prefix.length), value]);
  }

  /** The values of a `values:` field, or of them all. */
  values(field?: string): Value[] {
    const lists = field ? [this.text(field)] : this.withPrefix('values:').map(([, json]) => json);
    const entries = lists.flatMap((json) => JSON.parse(json || '[]') as [string, Value['kind'], string][]);
    return entries.map((entry) => ({ place: entry[0], kind: entry[1], text: entry[2] }));
  }

  /** Every `decoded:` field in one text, behind a NUL, with where each starts. */
  get decoded(): { text: string; starts: [field: string, start: number][] } {
    if (this.#decoded) return this.#decoded;
    this.#decoded = { text: '\0', starts: [] };
    for (let i = 0; i < this.#values.length; i++) {
      const entry = this.#values[i] as Label;
      if (!entry[0].startsWith('decoded:')) continue;
      this.#decoded.starts.push([entry[0], this.#decoded.text.length]);
      this.#decoded.text += entry[1];
    }
    return this.#decoded;
  }

  /** Every other text that has a place. */
  get texts(): Pick<Value, 'place' | 'text'>[] {
    if (this.#texts) return this.#texts;
    this.#texts = [];
    for (let i = 0; i < this.#values.length; i++) {
      const { 0: field, 1: text } = this.#values[i] as Label;
      if (field.startsWith('values:')) this.#texts = this.#texts.concat(this.values(field));
      else if (!field.startsWith('decoded:') && PLACED.test(field))
        this.#texts.push({ place: field === 'raw-path' ? 'path' : field, text });
    }
    return this.#texts;
  }
}
