// Each of the Console standard's methods, as lines of the plugin's log.
import type { Services } from '../services.js';
import { connection } from './connection.js';

type Writer = (...values: unknown[]) => void;

/** Logging must not fail a vote, whatever it is given. */
function show(value: unknown): string {
  const plain = (_: string, inner: unknown): unknown =>
    typeof inner === 'bigint' ? String(inner) : inner instanceof Map || inner instanceof Set ? [...inner] : inner;
  try {
    return typeof value === 'object' && !(value instanceof Error) ? JSON.stringify(value, plain) : String(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}

function substitute(kind: string, value: unknown): string {
  if (kind === 'c') return '';
  if (kind === 'i' || kind === 'f') return String((kind === 'i' ? Number.parseInt : Number.parseFloat)(show(value)));
  return kind === 'd' ? String(Number(show(value))) : show(value);
}

function lineOf([first, ...rest]: unknown[]): string {
  if (typeof first !== 'string' || rest.length === 0) return [first, ...rest].map(show).join(' ');
  const start = first.replace(/%([sdifoOjc%])/g, (mark, kind) =>
    kind === '%' ? '%' : rest.length > 0 ? substitute(kind, rest.shift()) : mark,
  );
  return [start, ...rest.map(show)].join(' ');
}

const writer =
  (level: keyof Services['log']): Writer =>
  (...values) =>
    connection.services?.log[level](values.length > 0 ? lineOf(values) : '');

const [debug, info, warn, error] = [writer('debug'), writer('info'), writer('warn'), writer('error')];
const counts = new Map<string, number>();
const nothing: Writer = () => {};
const heading: Writer = (...values) => void (values.length > 0 && info(...values));
/** Time stands still. */
const elapsed: Writer = (label = 'default', ...values) => info(`${show(label)}: 0ms`, ...values);

export const pluginConsole: Record<string, Writer> = {
  ...{ debug, info, warn, error, log: info, dir: info, dirxml: info, table: info, trace: debug },
  ...{ group: heading, groupCollapsed: heading, groupEnd: nothing, clear: nothing },
  ...{ time: nothing, timeLog: elapsed, timeEnd: elapsed },
  assert(condition, ...values) {
    if (!condition) warn(values.length > 0 ? `Assertion failed: ${lineOf(values)}` : 'Assertion failed');
  },
  count(label = 'default') {
    const name = show(label);
    counts.set(name, (counts.get(name) ?? 0) + 1);
    info(`${name}: ${counts.get(name)}`);
  },
  countReset: (label = 'default') => void counts.delete(show(label)),
};
