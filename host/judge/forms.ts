import { UNNAMED } from '../../common/places.js';
import { percentDecode } from '../../common/text/decode.js';
import type { Settings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import type { Value } from '../request/values/value.js';

export type Form = Settings['form'][number];

/** Set to `conflicting` or `missing` where a form does not say for certain whose account or card it is about. */
export const IDENTITY_LABEL = 'form.identity';
/** Whom the request's session belongs to. */
export const SESSION_LABEL = 'session.user';
const IDENTITIES = ['user.id', 'user.email', 'txn.card'];
const MAX_LABEL_LENGTH = 512;

/**
 * What is left of a field's name once the differences that some server ignores are gone. PHP reads `user.email`
 * as `user_email`, Go and .NET match keys in any case, and `email[]` is `email` again.
 */
function looseName(place: string): string {
  const name = place.slice(place.indexOf(':') + 1).replace(/(?:\[\d*\]|\.\d+)$/, '');
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

function valuesIn(event: Event, source: string): Value[] {
  return event.source(source)?.values.filter(({ kind, whole }) => kind === 'value' && !whole) ?? [];
}

/** The text of the field at a place, and every text that some app could take for it. */
function fieldAt(event: Event, place: string): { text: string | undefined; candidates: Set<string> } {
  const [kind = ''] = place.split(':', 1);
  const textOf = ({ text }: Value): string =>
    (kind === 'cookie' ? percentDecode(text) : text).trim().slice(0, MAX_LABEL_LENGTH);
  if (kind === 'header') {
    const text = event.headers.get(place.slice(7).toLowerCase())?.trim().slice(0, MAX_LABEL_LENGTH);
    return { text, candidates: new Set(text?.split(', ')) };
  }
  // Rails, Java and PHP's $_REQUEST merge the query with the body.
  const sources = kind === 'cookie' ? ['header:cookie'] : ['query', 'body'];
  const name = looseName(place);
  const alike = sources.flatMap((source) => valuesIn(event, source)).filter((value) => looseName(value.place) === name);
  // JSON's null, true and false name nobody.
  const filled = alike.filter(
    (value) => textOf(value) !== '' && !(value.only && /^(?:null|true|false)$/.test(value.text)),
  );
  const exact = filled.filter((value) => value.place === place);
  // Of repeated fields most frameworks take the last, and of repeated cookies the first.
  const chosen = (exact.length > 0 ? exact : filled).at(kind === 'cookie' ? 0 : -1);
  return { text: chosen && textOf(chosen), candidates: new Set(alike.map(textOf)) };
}

/** Whether the body could hold a field that we could not name: past the inspected prefix, or under an odd name. */
function mayHideField(event: Event): boolean {
  const isOdd = ({ place }: Value): boolean => place.endsWith(UNNAMED);
  return (event.bodySeen ?? 'full') !== 'full' || valuesIn(event, 'body').some(isOdd);
}

export function readsBody(form: Form | undefined): boolean {
  return form !== undefined && Object.values(form.labels).some((source) => source.startsWith('body:'));
}

/** Copies a form's fields into labels. Without `hasBody`, a field of the body that is missing is not the visitor's doing. */
export function labelForm(event: Event, form: Form, hasBody: boolean): void {
  const { labels } = event;
  const identities: { place: string; found: boolean; conflicts: boolean }[] = [];
  for (const [label, place] of Object.entries(form.labels)) {
    const { text, candidates } = fieldAt(event, place);
    if (text && !labels.has(label) && label !== SESSION_LABEL) labels.set(label, text);
    if (!IDENTITIES.includes(label)) continue;
    const conflicts = candidates.size > 1 || (hasBody && place.startsWith('body:') && mayHideField(event));
    identities.push({ place, found: labels.has(label), conflicts });
  }
  const isKnowable = identities.some(({ place }) => hasBody || !place.startsWith('body:'));
  if (identities.some(({ found, conflicts }) => found && conflicts)) labels.set(IDENTITY_LABEL, 'conflicting');
  else if (isKnowable && !identities.some(({ found }) => found)) labels.set(IDENTITY_LABEL, 'missing');
}

/** What the origin's status says of the attempt. */
export function reportOf({ success, failure }: Form, status: number): string | undefined {
  return success.includes(status) ? 'success' : failure.includes(status) ? 'failure' : undefined;
}

/** The origin may have signed in another account than the one in our label, whose count must not be cleared. */
export function isUncredited(report: string, identity: string | undefined): boolean {
  return identity !== undefined && (report === 'success' || report === 'legitimate');
}
