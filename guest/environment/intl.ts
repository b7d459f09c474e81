// ECMA-402 over the contract's `intl`. The host has the locales and the time zones, so a plugin carries none.
import { INTL_CLASSES, type IntlArgument, LOCALE_MEMBERS } from '../../common/intl.js';
import { compute, provide } from './connection.js';

type Options = Record<string, unknown>;
type Method = (...values: unknown[]) => unknown;
type Formatter = Record<string, Method>;

/** The standard has these work apart from their object, as in `list.sort(collator.compare)`. */
const BOUND = ['Collator.compare', 'DateTimeFormat.format', 'NumberFormat.format'];
const DATE_PARTS = ['weekday', 'year', 'month', 'day', 'dateStyle'];
const TIME_PARTS = ['dayPeriod', 'hour', 'minute', 'second', 'fractionalSecondDigits', 'timeStyle'];
/** With no locale, texts of these characters sort as their lower case does. That spares a sort its calls to the host. */
const PLAIN_TEXT = /^[ 0-9A-Za-z]*$/;

/** Of each formatter: its class, locales and options, as the host takes them. */
const formatters = new WeakMap<object, string>();

function failure(message: string): Error {
  return new (message.startsWith('TypeError') ? TypeError : RangeError)(message.replace(/^\w*Error: /, ''));
}

const ask = <T>(formatter: string, method: string, values: unknown[] = []): T =>
  JSON.parse(compute(({ intl }) => intl.call(formatter, method, JSON.stringify(values)), failure)) ?? undefined;

function describe(name: string, locales: unknown = [], options: unknown = {}): string {
  if (locales === null || options === null) throw new TypeError('locales and options cannot be null');
  const list = typeof locales === 'string' || locales instanceof Locale ? [locales] : Array.from(locales as unknown[]);
  return JSON.stringify([name, list.map(String), { ...(options as Options) }]);
}

function lower(kind: IntlArgument, value: unknown): unknown {
  if (kind === 'texts') return Array.from((value ?? []) as unknown[], String);
  if (kind === 'text' || (kind === 'decimal' && /^(?:string|bigint)$/.test(typeof value))) return String(value);
  return Object.is(Number(value), -0) ? '-0' : String(Number(value));
}

function call(formatter: string, name: string, method: string, given: unknown[]): unknown {
  const values =
    name === 'DateTimeFormat' && given[0] === undefined && !method.includes('Range') ? [Date.now()] : given;
  const kinds = INTL_CLASSES[name]?.[method] ?? [];
  return ask(
    formatter,
    method,
    kinds.map((kind, at) => lower(kind, values[at])),
  );
}

function classFor(name: string): unknown {
  // It is no class, since some of these may be called without `new`.
  function Class(this: object, locales?: unknown, options?: unknown): object {
    const made = new.target ? this : Object.create(Class.prototype);
    formatters.set(made, describe(name, locales, options));
    // A bad zone or option is an error here, which is how libraries tell that it is bad.
    made.resolvedOptions();
    return made;
  }
  for (const method of ['resolvedOptions', ...Object.keys(INTL_CLASSES[name] ?? {})]) {
    function value(this: Formatter, ...values: unknown[]): unknown {
      const formatter = formatters.get(this);
      if (!formatter) throw new TypeError(`that is no Intl.${name}`);
      return call(formatter, name, method, values);
    }
    function get(this: Formatter): Method {
      return value.bind(this);
    }
    const member = BOUND.includes(`${name}.${method}`) ? { get } : { value, writable: true };
    Object.defineProperty(Class.prototype, method, { ...member, configurable: true });
  }
  Object.defineProperty(Class.prototype, Symbol.toStringTag, { value: `Intl.${name}` });
  const supportedLocalesOf: Method = (locales, options) => ask(describe(name, locales, options), 'supportedLocalesOf');
  return Object.assign(Object.defineProperty(Class, 'name', { value: name }), { supportedLocalesOf });
}

class Locale {
  readonly #facts: Options;

  static {
    for (const name of [...LOCALE_MEMBERS, 'weekInfo']) {
      Object.defineProperty(Locale.prototype, name, {
        get(this: Locale) {
          return this.#facts[name];
        },
      });
    }
  }

  constructor(tag: unknown, options?: unknown) {
    if (typeof tag !== 'string' && Object(tag) !== tag) throw new TypeError('a Locale needs a tag');
    this.#facts = ask(describe('Locale', [tag], options), 'describe');
  }

  maximize(): Locale {
    return new Locale(ask<Options>(describe('Locale', this), 'maximize').tag);
  }

  minimize(): Locale {
    return new Locale(ask<Options>(describe('Locale', this), 'minimize').tag);
  }

  getWeekInfo(): unknown {
    return this.#facts.weekInfo;
  }

  toString(): string {
    return this.#facts.tag as string;
  }
}

function dateText(shown: string[][], barred?: string): Method {
  return function (this: Date, locales, given = {}) {
    if (Number.isNaN(this.getTime())) return 'Invalid Date';
    const options = { ...(given as Options) };
    if (barred && options[barred] !== undefined) throw new TypeError(`the option ${barred} has no use here`);
    if (shown.flat().every((part) => options[part] === undefined)) {
      if (shown.includes(DATE_PARTS)) Object.assign(options, { year: 'numeric', month: 'numeric', day: 'numeric' });
      if (shown.includes(TIME_PARTS)) Object.assign(options, { hour: 'numeric', minute: 'numeric', second: 'numeric' });
    }
    return call(describe('DateTimeFormat', locales, options), 'DateTimeFormat', 'format', [this]);
  };
}

function numberText(this: number | bigint, locales: unknown, options: unknown): unknown {
  return call(describe('NumberFormat', locales, options), 'NumberFormat', 'format', [this.valueOf()]);
}

function localeCompare(this: string, given: unknown, locales: unknown, options: unknown): unknown {
  const [one, other] = [String(this), String(given)];
  if (locales !== undefined || options !== undefined || !PLAIN_TEXT.test(one + other))
    return call(describe('Collator', locales, options), 'Collator', 'compare', [one, other]);
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b);
  return order(one.toLowerCase(), other.toLowerCase()) || order(other, one);
}

const intl = {};
provide(Object.fromEntries(Object.keys(INTL_CLASSES).map((name) => [name, classFor(name)])), intl);
provide(
  {
    Locale,
    getCanonicalLocales: (locales: unknown) => ask(describe('Intl', locales), 'getCanonicalLocales'),
    supportedValuesOf: (key: unknown) => ask(describe('Intl'), 'supportedValuesOf', [String(key)]),
  },
  intl,
);
provide({ Intl: intl });
provide({ toLocaleString: numberText }, Number.prototype);
provide({ toLocaleString: numberText }, BigInt.prototype);
provide({ localeCompare }, String.prototype);
provide(
  {
    toLocaleString: dateText([DATE_PARTS, TIME_PARTS]),
    toLocaleDateString: dateText([DATE_PARTS], 'timeStyle'),
    toLocaleTimeString: dateText([TIME_PARTS], 'dateStyle'),
  },
  Date.prototype,
);
