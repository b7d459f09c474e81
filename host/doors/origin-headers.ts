// What the config changes in the head that the origin gets: `[label_headers]`, and the codings that it may answer in.
import type { Settings } from '../config/schema.js';
import type { Exchange } from '../judge/exchange.js';
import { asOriginReads, type HeaderMap } from '../request/head.js';
import { readableCodings } from '../request/response-body.js';

export interface HeaderChanges {
  /** In lower case: the headers of the visitor's that must go, whether or not `set` replaces them. */
  remove: string[];
  set: [name: string, value: string][];
}

const guarded = new WeakMap<object, Set<string>>();

/** The names in `[label_headers]`, as origins read them. */
function guardedNames({ label_headers }: Settings): Set<string> {
  const names = guarded.get(label_headers) ?? new Set(Object.values(label_headers).map(asOriginReads));
  guarded.set(label_headers, names);
  return names;
}

/** The visitor's headers that an origin would take for one of `[label_headers]`. */
export function forgedLabels(settings: Settings, headers: HeaderMap): string[] {
  const names = guardedNames(settings);
  return names.size === 0 ? [] : [...headers.keys()].filter((name) => names.has(asOriginReads(name)));
}

/** Whatever a header could not carry, or would lose at its ends, is percent-encoded. */
const asText = (value: string): string => value.toWellFormed().replace(/[^ -$&-~]+|^ | $/g, encodeURIComponent);

/** Each of `[label_headers]`, with an empty value where the event lacks the label. */
export function labelHeaders({ settings, event }: Exchange): HeaderChanges['set'] {
  return Object.entries(settings.label_headers).map(([label, name]) => [name, asText(event.labels.get(label) ?? '')]);
}

/** Undefined where there is nothing to change, as for most configs. */
export function headerChanges(exchange: Exchange): HeaderChanges | undefined {
  const { settings, event, readsResponseBody } = exchange;
  if (!readsResponseBody && guardedNames(settings).size === 0) return undefined;
  const [remove, set] = [forgedLabels(settings, event.headers), labelHeaders(exchange).filter(([, value]) => value)];
  const codings = readsResponseBody && readableCodings(event.headers.get('accept-encoding'));
  if (codings) return { remove: [...remove, 'accept-encoding'], set: [...set, ['Accept-Encoding', codings]] };
  return remove.length + set.length > 0 ? { remove, set } : undefined;
}
