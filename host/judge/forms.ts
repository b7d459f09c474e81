import { jsonValue, type Pair, parseCookies, parseForm, parseQuery } from '../../common/text/parse.js';
import type { Settings } from '../config/schema.js';
import type { Event } from '../request/event.js';

export type Form = Settings['form'][number];

const MAX_LABEL_LENGTH = 512;

/** Of repeated fields most frameworks take the last. */
const last = (pairs: Pair[], name: string): string | undefined => pairs.findLast(([key]) => key === name)?.[1];

function valueAt(event: Event, source: string): unknown {
  const name = source.slice(source.indexOf(':') + 1);
  if (source.startsWith('header:')) return event.headers.get(name.toLowerCase());
  if (source.startsWith('query:')) return last(parseQuery(event.query ?? ''), name);
  if (source.startsWith('cookie:')) return last(parseCookies(event.headers.get('cookie') ?? '').reverse(), name);
  return event.body && (jsonValue(event.body, name) ?? last(parseForm(event.body), name));
}

export function readsBody(form: Form | undefined): boolean {
  return form !== undefined && Object.values(form.labels).some((source) => source.startsWith('body:'));
}

/** Copies a form's fields into labels. */
export function labelForm(event: Event, form: Form): void {
  for (const [label, source] of Object.entries(form.labels)) {
    const value = [valueAt(event, source)].flat().at(-1);
    const text =
      typeof value === 'string' || typeof value === 'number' ? String(value).trim().slice(0, MAX_LABEL_LENGTH) : '';
    if (text && !event.labels.has(label)) event.labels.set(label, text);
  }
}

/** What the origin's status says of the attempt. */
export function reportOf({ success, failure }: Form, status: number): string | undefined {
  return success.includes(status) ? 'success' : failure.includes(status) ? 'failure' : undefined;
}
