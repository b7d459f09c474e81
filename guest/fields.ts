import type { Label } from '#wit/types';
import { isWildcard } from '../common/fields.js';
import type { Value } from '../common/places.js';

const PLACED = /^(?:(?:raw-)?path$|query$|body$|header:|cookie:)/;

/** What has been worked out from the fields of one call. */
interface Derived {
  decoded?: { text: string; starts: [field: string, start: number][] };
  texts?: Pick<Value, 'place' | 'text'>[];
  rawBody?: Uint8Array;
}

/**
 * One detection's fields, in the call that is under way. Asking for one that is not in `reads` is an error, never a
 * blank. The engines interpret, so a call only points this at its values, and makes no objects.
 */
export class Fields {
  names: readonly string[] = [];
  /** The values, in the order of the names, from `start` on. */
  parts: readonly string[] = [];
  start: number = 0;
  known: Derived | undefined;
  readonly #reads: readonly string[];

  constructor(reads: readonly string[]) {
    this.#reads = reads;
  }

  get derived(): Derived {
    this.known ??= {};
    return this.known;
  }

  declares(field: string): boolean {
    if (this.#reads.includes(field)) return true;
    return this.#reads.some((read) => isWildcard(read) && field.startsWith(read.slice(0, -1)));
  }

  get(field: string): string | undefined {
    const at = this.names.indexOf(field);
    if (at >= 0) return this.parts[this.start + at];
    if (this.declares(field)) return undefined;
    throw new Error(`'${field}' is not in this detection's reads. Add it there`);
  }

  withPrefix(prefix: string): Label[] {
    const found: Label[] = [];
    for (let i = 0; i < this.names.length; i++) {
      const name = this.names[i] as string;
      if (name.startsWith(prefix)) found.push([name.slice(prefix.length), this.parts[this.start + i] as string]);
    }
    return found;
  }

  /** The values of a `values:` field, or of them all. */
  values(field?: string): Value[] {
    const lists = field ? [this.get(field)] : this.withPrefix('values:').map(([, json]) => json);
    const entries = lists.flatMap((json) => JSON.parse(json || '[]') as [string, Value['kind'], string][]);
    return entries.map((entry) => ({ place: entry[0], kind: entry[1], text: entry[2] }));
  }

  /** Every `decoded:` field in one text, behind a NUL, with where each starts. */
  get decoded(): NonNullable<Derived['decoded']> {
    const { derived } = this;
    if (derived.decoded) return derived.decoded;
    derived.decoded = { text: '\0', starts: [] };
    for (let i = 0; i < this.names.length; i++) {
      const field = this.names[i] as string;
      if (!field.startsWith('decoded:')) continue;
      derived.decoded.starts.push([field, derived.decoded.text.length]);
      derived.decoded.text += this.parts[this.start + i];
    }
    return derived.decoded;
  }

  /** Every other text that has a place. */
  get texts(): NonNullable<Derived['texts']> {
    const { derived } = this;
    if (derived.texts) return derived.texts;
    derived.texts = [];
    for (let i = 0; i < this.names.length; i++) {
      const field = this.names[i] as string;
      if (field.startsWith('values:')) derived.texts = derived.texts.concat(this.values(field));
      else if (!field.startsWith('decoded:') && PLACED.test(field))
        derived.texts.push({
          place: field === 'raw-path' ? 'path' : field,
          text: this.parts[this.start + i] as string,
        });
    }
    return derived.texts;
  }
}
