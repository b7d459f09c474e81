/** Stands in a place for a name that is too odd, long or deep to be one, or past the count. */
export const UNNAMED = '…';
export const MAX_EVIDENCE = 16;
export const MAX_EXCERPT_LENGTH = 80;

/** `handler-output` cannot gain members, so each piece of evidence travels as a label of this name. */
export const EVIDENCE_LABEL = 'credence:evidence';

/** One thing that an app could take from a request. */
export interface Value {
  /** `path`, `query:NAME`, `body:NAME`, `header:NAME` or `cookie:NAME`. Text with no name is at `query` or `body`. */
  readonly place: string;
  /** A field's name, its value, an uploaded file's name, or that file's content. */
  readonly kind: 'name' | 'value' | 'filename' | 'file';
  readonly text: string;
}

/** Where a detection found what it voted on. */
export interface Evidence {
  /** A place, such as `body:message`. */
  readonly field: string;
  /** The matched text, of at most 80 characters. It is absent for a place that is named like a secret. */
  readonly excerpt?: string;
}

export function isPlace(text: string): boolean {
  return /^(?:path|query|body|cookie|(?:query|body|header|cookie):.+)$/s.test(text);
}

/** The field and number of a reference such as `decoded:body#3`, which stands for that value's place. */
export function parseReference(text: string): [field: string, index: number] | undefined {
  const [, field, index] = /^(decoded:.+)#(\d{1,9})$/.exec(text) ?? [];
  return field ? [field, Number(index)] : undefined;
}

/** Header names are not case-sensitive. */
export function canonicalPlace(place: string): string {
  return place.startsWith('header:') ? place.toLowerCase() : place;
}
