// Large and deeply nested forms of the fields of an event, each grown from what a test has sent, so that it gets as far.
import { sourceField } from '../../common/fields.js';
import type { Sample } from './project.js';

/** Half of what a door takes for a whole head. */
const HEAD_BYTES = 16_000;
/** Of a field with many parts, the longest few are grown. */
const PARTS = 3;
const BRACKETS = [
  ['{a', '}'],
  ['[', ']'],
  ['{"a":', '}'],
  ['(', ')'],
  ['<a>', '</a>'],
] as const;

export interface Form<T> {
  /** `large` is what an honest visitor might send too. */
  kind: 'large' | 'nested' | 'odd';
  /** As in "with body:query nested 900 deep". */
  how: string;
  value: T;
}

const times = (piece: string, size: number): string =>
  piece.repeat(Math.max(1, Math.floor(size / Buffer.byteLength(piece))));
const sized = (size: number): string => `${Math.round(size / 1000)} KB`;
const longest = <T>(items: T[], lengthOf: (item: T) => number): T[] =>
  items.toSorted((a, b) => lengthOf(b) - lengthOf(a)).slice(0, PARTS);

function mapped<T, U>(forms: Form<T>[], place: string, wrap: (value: T) => U): Form<U>[] {
  return forms.map((form) => ({ ...form, how: place + form.how, value: wrap(form.value) }));
}

type Encode = (text: string) => string;
const asItIs: Encode = (text) => text;
const inJson: Encode = (text) => JSON.stringify(text).slice(1, -1);
const inUrl: Encode = (text) => encodeURIComponent(text.toWellFormed());

function nested(
  [open, close]: (typeof BRACKETS)[number],
  size: number,
  encode: Encode,
  inner: string = '',
): Form<string> {
  const depth = Math.floor(size / encode(open + close).length);
  const value = encode(open.repeat(depth) + inner + close.repeat(depth));
  return { kind: 'nested', how: ` nested ${depth} deep in ${open}`, value };
}

/** Each has about this size once it is encoded. */
function textForms(text: string, size: number, encode: Encode = asItIs): Form<string>[] {
  // The "Bearer " before a token, say.
  const scheme = encode(/^\w+ (?=\S+$)/.exec(text)?.[0] ?? '');
  const deep = BRACKETS.map((pair) => nested(pair, size, encode));
  return [
    { kind: 'large', how: ` repeated to ${sized(size)}`, value: times(encode(`${text || 'a'} `), size).trimEnd() },
    { kind: 'odd', how: ` as one word of ${sized(size)}`, value: `${encode(text)}${times('a', size - text.length)}!` },
    ...mapped(deep, '', (value) => scheme + value),
  ];
}

type Found = { path: string[]; value: unknown };

function* valuesIn(value: unknown, path: string[] = []): Generator<Found> {
  yield { path, value };
  if (typeof value === 'object' && value && path.length < 8)
    for (const [key, inner] of Object.entries(value).slice(0, 50)) yield* valuesIn(inner, [...path, key]);
}

function jsonForms(root: unknown, size: number): Form<string>[] {
  const room = Math.max(size / 2, size - Buffer.byteLength(JSON.stringify(root)));
  const HOLE = '\0hole';
  const holed = (value: unknown, [key, ...rest]: string[]): unknown =>
    key === undefined
      ? HOLE
      : Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: holed((value as never)[key], rest) });
  const at = ({ path }: Found, forms: Form<string>[]): Form<string>[] =>
    mapped(forms, path.length > 0 ? `:${path.join('.')}` : '', (json) =>
      JSON.stringify(holed(root, path)).replace(JSON.stringify(HOLE), () => json),
    );
  const found = [...valuesIn(root)];
  const lengthOf = ({ value }: Found): number => JSON.stringify(value).length;
  const lists = longest(
    found.filter(({ value }) => Array.isArray(value) && value.length > 0),
    lengthOf,
  );
  const texts = longest(
    found.filter(({ value }) => typeof value === 'string'),
    lengthOf,
  );
  const deep = [BRACKETS[1], BRACKETS[2]].map((pair) => nested(pair, room, asItIs, '1'));
  return [
    ...lists.flatMap((list) => {
      const items = times(`${JSON.stringify(list.value).slice(1, -1)},`, room).slice(0, -1);
      return at(list, [{ kind: 'large', how: ` repeated to ${sized(room)}`, value: `[${items}]` }]);
    }),
    ...texts.flatMap((text) =>
      at(
        text,
        mapped(textForms(text.value as string, room, inJson), '', (value) => `"${value}"`),
      ),
    ),
    ...[found[0] as Found, ...lists, ...texts].flatMap((one) => at(one, deep)),
  ];
}

function pairForms(query: string, size: number): Form<string>[] {
  const pairs = longest([...new URLSearchParams(query)], ([, value]) => value.length);
  const setting = (name: string) => (value: string) =>
    Array.from(new URLSearchParams(query), ([key, old]) => `${inUrl(key)}=${key === name ? value : inUrl(old)}`).join(
      '&',
    );
  const many = Array.from({ length: size / 10 }, (_, at) => `&k${at}=1`).join('');
  return [
    ...pairs.flatMap(([name, value]) => mapped(textForms(value, size, inUrl), `:${name}`, setting(name))),
    { kind: 'large', how: ` holding ${size / 10} names`, value: query + many },
    {
      kind: 'nested',
      how: ` holding a name nested ${Math.floor(size / 4)} deep`,
      value: `${query}&a${times('[a]', size * 0.75)}=1`,
    },
  ];
}

/** Past what is inspected, with spaces that mean nothing to most parsers. */
export const padded = (body: string, bodyBytes: number): string => times(' ', 2 * bodyBytes) + body;

function bodyForms(body: string, size: number): Form<string>[] {
  const tooLong: Form<string> = {
    kind: 'odd',
    how: ' longer than is inspected',
    value: body.replace(/.?$/s, (end) => padded(end, size)),
  };
  try {
    return [...jsonForms(JSON.parse(body), size), tooLong];
  } catch {
    return [...(/^[\w.[\]%-]+=/.test(body) ? pairForms(body, size) : textForms(body, size)), tooLong];
  }
}

/** The event with this field in other forms. A `share` below 1 gives the same list, with each form smaller. */
export function formsOf(field: string, sample: Sample, inspected: number, share: number = 1): Form<Sample>[] {
  const [bodyBytes, headBytes] = [inspected, HEAD_BYTES].map((size) => Math.ceil((size * share) / 10) * 10) as [
    number,
    number,
  ];
  const { url = '/', headers, body = '', response } = sample;
  const [, path = '/', query = ''] = /^([^?#]*)\??([^#]*)/.exec(url) ?? [];
  const [kind, name = ''] = field.split(/:(.*)/);
  const withHeader = (header: string, value: string): Sample => ({
    ...sample,
    headers: { ...headers, [header]: value },
  });
  switch (kind) {
    case 'body':
      return mapped(bodyForms(body, bodyBytes), 'body', (value) => ({ ...sample, body: value }));
    case 'response-body':
      if (!response) return [];
      return mapped(bodyForms(response.body ?? '', bodyBytes), field, (value) => ({
        ...sample,
        response: { ...response, body: value },
      }));
    case 'query':
      return mapped(pairForms(query, headBytes), field, (value) => ({ ...sample, url: `${path}?${value}` }));
    case 'path': {
      const parts: Form<string> = {
        kind: 'nested',
        how: ` of ${headBytes / 2} parts`,
        value: times('/a', headBytes),
      };
      const forms = [parts, ...mapped(textForms('a', headBytes, inUrl), '', (value) => `/${value}`)];
      return mapped(forms, 'path', (value) => ({ ...sample, url: `${path}${value}?${query}` }));
    }
    case 'header':
      return (name === '*' ? ['user-agent'] : [name]).flatMap((one) =>
        mapped(textForms(headers[one] ?? '', headBytes), `header:${one}`, (value) => withHeader(one, value)),
      );
    case 'cookie':
      return mapped(textForms('', headBytes), field, (value) =>
        withHeader('cookie', `${name}=${value}; ${headers.cookie ?? ''}`),
      );
    default:
      return [];
  }
}

export function fieldsOf(reads: readonly string[]): string[] {
  return [...new Set(reads.map((field) => sourceField(field).replace(/^raw-/, '')))];
}
