/** The shape of one config value. Build these with `option`. */
export interface Option<T> {
  /** How the value is described to an operator, such as "a number, 1 or more". */
  readonly expects: string;
  readonly fallback?: T;
  /** Throws an error that names `place` and the remedy. */
  parse(value: unknown, place: string): T;
}

export type Shape = Record<string, Option<unknown>>;
export type Parsed<S extends Shape> = { readonly [K in keyof S]: S[K] extends Option<infer T> ? T : never };

function make<T>(
  expects: string,
  fallback: T | undefined,
  read: (value: unknown, place: string) => T | undefined,
): Option<T> {
  return {
    expects,
    fallback,
    parse(value, place) {
      if (value === undefined) {
        if (fallback === undefined) throw new Error(`${place} is missing. Set it to ${expects}`);
        return fallback;
      }
      const parsed = read(value, place);
      if (parsed === undefined) throw new Error(`${place} must be ${expects}`);
      return parsed;
    },
  };
}

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function refuseUnknownKeys(table: Record<string, unknown>, known: string[], place: string): void {
  const unknown = Object.keys(table).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const remedy = known.length ? `Use ${[...known].sort().join(', ')}` : 'Remove it: there are no settings';
  throw new Error(`${place}.${unknown} is not a known key. ${remedy}`);
}

export function parseShape<S extends Shape>(shape: S, table: Record<string, unknown>, place: string): Parsed<S> {
  const entries = Object.entries(shape).map(([key, shaped]) => [key, shaped.parse(table[key], `${place}.${key}`)]);
  return Object.fromEntries(entries);
}

/**
 * Builders for a detection's `config`. A value with no default is required.
 *
 * @example config: { limit: option.number({ default: 5, min: 1 }), paths: option.list(option.string()) }
 */
export const option = {
  number({ default: fallback, min, max }: { default?: number; min?: number; max?: number } = {}): Option<number> {
    const range = `${min === undefined ? '' : `, ${min} or more`}${max === undefined ? '' : `, at most ${max}`}`;
    return make(`a number${range}`, fallback, (value) =>
      typeof value === 'number' && value >= (min ?? -Infinity) && value <= (max ?? Infinity) ? value : undefined,
    );
  },

  string({ default: fallback }: { default?: string } = {}): Option<string> {
    return make('a string', fallback, (value) => (typeof value === 'string' ? value : undefined));
  },

  boolean({ default: fallback }: { default?: boolean } = {}): Option<boolean> {
    return make('true or false', fallback, (value) => (typeof value === 'boolean' ? value : undefined));
  },

  oneOf<const T extends string>(choices: readonly T[], settings: { default?: NoInfer<T> } = {}): Option<T> {
    const expects = `one of ${choices.map((choice) => `"${choice}"`).join(', ')}`;
    return make(expects, settings.default, (value) => choices.find((choice) => choice === value));
  },

  /** Empty unless a default is given. */
  list<T>(item: Option<T>, settings: { default?: readonly NoInfer<T>[] } = {}): Option<readonly T[]> {
    return make(`a list, each item ${item.expects}`, settings.default ?? [], (value, place) =>
      Array.isArray(value) ? value.map((entry, index) => item.parse(entry, `${place}[${index}]`)) : undefined,
    );
  },

  /** A table that is left out is read as an empty one, so its keys take their defaults. */
  table<S extends Shape>(shape: S): Option<Parsed<S>> {
    const keys = Object.keys(shape);
    const expects = `a table of ${keys.join(', ')}`;
    return {
      expects,
      parse(value = {}, place) {
        if (!isTable(value)) throw new Error(`${place} must be ${expects}`);
        refuseUnknownKeys(value, keys, place);
        return parseShape(shape, value, place);
      },
    };
  },
};
