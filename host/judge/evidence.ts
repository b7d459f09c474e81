import { type Evidence, MAX_EXCERPT_LENGTH, parseReference, UNNAMED } from '../../common/places.js';
import { percentDecode } from '../../common/text/decode.js';
import { clip } from '../base/text.js';
import type { Event } from '../request/event.js';
import { hasSecretInPath, type IsSecret, isSecretName } from '../request/secrets.js';
import type { Source } from '../request/values/source.js';
import { valuesOf } from '../triggers/fields.js';
import { memoize } from '../triggers/memo.js';

const MAX_FIELD_LENGTH = 256;
/** A name within a value, as in a URL's query, `;jsessionid=` or JSON in a form's field. */
const INNER_NAME = /(?<![\w.-])([\w.-]{2,64})(?:\\?["'])?\s?[:=]/g;
/** A value that names its neighbour, as in `{ "name": "password", "value": "…" }` or `<field name="password">`. */
const NAMING_STEP = /(?:\.@?|:|\[)(?:name|key|id|field|type|label)\]?$/i;

export interface EvidenceRules {
  isSecret: IsSecret;
  /** False where `[record]` turns excerpts off. */
  excerpts: boolean;
}

function holdsSecret(text: string): boolean {
  for (const [, name = ''] of percentDecode(text).matchAll(INNER_NAME)) if (isSecretName(name)) return true;
  return false;
}

// Crawlers bring the same evidence in every request.
const [headerHoldsSecret, isNamedSecret] = [memoize(holdsSecret), memoize(isSecretName)];

/** What one source holds of secrets. Many votes may ask about it, so it is gone through once. */
class Secrets {
  /** Whether any of its fields is named like one. */
  readonly named: boolean;
  readonly #texts = new Map<string, string[]>();
  readonly #parents = new Set<string>();
  readonly #answers = new Map<string, boolean>();

  constructor({ values }: Source) {
    for (const { place, kind, text } of values) {
      this.#texts.get(place)?.push(text) ?? this.#texts.set(place, [text]);
      const isLabel = kind === 'value' && NAMING_STEP.test(place) && /^[\w.-]{2,40}$/.test(text);
      if (isLabel && isSecretName(text)) this.#parents.add(place.replace(NAMING_STEP, ''));
    }
    this.named = isSecretName([...this.#texts.keys()].map((place) => place.replace(/^\w+/, '')).join(' '));
  }

  isAt(place: string): boolean {
    const answer =
      this.#answers.get(place) ??
      (this.#parents.has(place) ||
        this.#parents.has(place.replace(/[.:[][^.:[]*$/, '')) ||
        (this.#texts.get(place) ?? []).some(holdsSecret));
    this.#answers.set(place, answer);
    return answer;
  }
}

const secretsBySource = new WeakMap<Source, Secrets>();

/** Whether text from this place could be part of a secret. */
function mayBeSecret(event: Event, place: string, isSecret: IsSecret): boolean {
  const kind = place.includes(':') ? place.slice(0, place.indexOf(':')) : place;
  const name = place.slice(kind.length + 1);
  if (kind === 'cookie' || isNamedSecret(name) || name.endsWith(UNNAMED)) return true;
  if (kind === 'header' ? isSecret(name) : kind === 'path' && hasSecretInPath(event.labels)) return true;
  if (kind === 'header' && name !== 'referer') return headerHoldsSecret(event.headers.get(name) ?? '');
  const source = event.source(kind === 'header' ? place : kind);
  if (!source) return false;
  // Without a name, or where readings disagree, the text may be a piece of any other field.
  const isLoose = source.ambiguous || (kind !== 'path' && name === '');
  const secrets = secretsBySource.get(source) ?? new Secrets(source);
  secretsBySource.set(source, secrets);
  return (isLoose && secrets.named) || secrets.isAt(place);
}

/** Turns what a detection gave into places, and takes out the excerpts that must not be kept. */
export function resolveEvidence(
  given: readonly Evidence[],
  view: Event,
  event: Event,
  rules: EvidenceRules,
): Evidence[] {
  const located: { place: string; excerpt?: string; whole?: boolean }[] = [];
  for (const { field, excerpt } of given) {
    const reference = parseReference(field);
    const value = reference
      ? valuesOf(view, reference[0], rules.isSecret)?.[reference[1]]
      : { place: field, whole: false };
    if (value) located.push({ place: value.place, excerpt, whole: value.whole });
  }
  // A document as a whole repeats its values, so a match in one of them is a match in it too.
  const inBody = located.some(({ place }) => place.startsWith('body:'));
  const byPlace = new Map<string, Evidence>();
  for (const { place, excerpt, whole } of located) {
    if (byPlace.has(place) || (whole && inBody)) continue;
    const field = clip(place, MAX_FIELD_LENGTH).toWellFormed();
    const isKept = excerpt && rules.excerpts && !mayBeSecret(event, place, rules.isSecret);
    byPlace.set(place, isKept ? { field, excerpt: excerpt.slice(0, MAX_EXCERPT_LENGTH).toWellFormed() } : { field });
  }
  return [...byPlace.values()];
}
