import { LRUCache } from 'lru-cache';
import { INTL_CLASSES, type IntlArgument, LOCALE_MEMBERS } from '../../common/intl.js';
import { atMost } from './bounds.js';
import type { CallMeter } from './call-meter.js';
import { running } from './compiled.js';
import { asWitResult, type WitResult } from './wit-result.js';

/** In ticks. A run pays to make each formatter that it uses, whether or not the host remembers it. */
const PRICE = { call: 2000, character: 20, formatter: 100_000 };
/** The machine's own locale and zone must not show. */
const DEFAULTS = { locale: 'en-US', timeZone: 'UTC' };
const DECIMAL = /^-?\d{1,100}(?:\.\d{1,100})?$/;

type Formatter = Record<string, (...values: unknown[]) => unknown>;
type FormatterClass = (new (locales: string[], options: object) => Formatter) & Formatter;

const formatters = new LRUCache<string, Formatter>({ max: 256 });
const paidFor = new WeakMap<CallMeter, Set<string>>();

function lift(kind: IntlArgument, value: unknown): unknown {
  if (kind === 'texts') return (value as unknown[]).map(String);
  return kind === 'text' || (kind === 'decimal' && DECIMAL.test(String(value))) ? String(value) : Number(value);
}

function describeLocale(tag: string, options: object, method: string): object {
  const given = new Intl.Locale(tag, options);
  const locale = method === 'maximize' || method === 'minimize' ? given[method]() : given;
  const members = locale as unknown as Formatter;
  return {
    ...Object.fromEntries(LOCALE_MEMBERS.map((name) => [name, members[name]])),
    tag: String(locale),
    weekInfo: members.getWeekInfo?.() ?? members.weekInfo,
  };
}

function answer(formatter: string, method: string, values: unknown[]): unknown {
  const [name, locales, options] = JSON.parse(formatter) as [string, string[], object];
  const all = Intl as unknown as Formatter;
  if (name === 'Locale') return describeLocale(String(locales[0]), options, method);
  if (name === 'Intl' && method === 'getCanonicalLocales') return Intl.getCanonicalLocales(locales);
  if (name === 'Intl' && method === 'supportedValuesOf') return all.supportedValuesOf?.(String(values[0]));

  const methods = Object.hasOwn(INTL_CLASSES, name) && { resolvedOptions: [], ...INTL_CLASSES[name] };
  const Class = all[name] as unknown as FormatterClass;
  if (methods && method === 'supportedLocalesOf') return Class.supportedLocalesOf?.(locales, options);
  if (!methods || !Object.hasOwn(methods, method)) throw new TypeError('the host has no such class or method of Intl');
  const made =
    formatters.get(formatter) ?? new Class([...locales, DEFAULTS.locale], { timeZone: DEFAULTS.timeZone, ...options });
  formatters.set(formatter, made);
  const kinds = (methods as Record<string, IntlArgument[]>)[method] as IntlArgument[];
  return made[method]?.(...kinds.map((kind, at) => lift(kind, values[at])));
}

function charge(formatter: string, values: string): void {
  const { meter } = running;
  if (!meter) return;
  const paid = paidFor.get(meter) ?? new Set();
  const isNew = !paid.has(formatter) || /^\["(?:Locale|Intl)"/.test(formatter);
  paidFor.set(meter, paid.add(formatter));
  meter.burn(PRICE.call + values.length * PRICE.character + (isNew ? PRICE.formatter : 0));
}

/** The contract's `intl`. It runs on the guest's own thread, and is paid for in fuel. */
export function callIntl(formatter: string, method: string, values: string): WitResult<string> {
  charge(formatter, values);
  return asWitResult(() => {
    atMost('characters in a formatter', formatter.length);
    atMost('characters to format', values.length);
    return JSON.stringify(answer(formatter, method, JSON.parse(values)) ?? null);
  }, String);
}
