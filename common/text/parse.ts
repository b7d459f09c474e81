import { percentDecode } from './decode.js';

export type Pair = [name: string, value: string];

function split(entry: string): Pair {
  const at = entry.indexOf('=');
  return at < 0 ? [entry, ''] : [entry.slice(0, at), entry.slice(at + 1)];
}

/** The pairs of a query string or URL-encoded form, in order, with repeats kept. */
export function parseQuery(text: string): Pair[] {
  const pairs: Pair[] = [];
  for (const entry of text.replaceAll('+', ' ').split('&')) {
    if (entry === '') continue;
    const [name, value] = split(entry);
    pairs.push([percentDecode(name), percentDecode(value)]);
  }
  return pairs;
}

export function parseCookies(header: string): Pair[] {
  const pairs: Pair[] = [];
  for (const entry of header.split(';')) {
    const [name, raw] = split(entry.trim());
    const value = raw.trim();
    const unquoted = value.length > 1 && value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value;
    if (name !== '' || value !== '') pairs.push([name.trim(), percentDecode(unquoted)]);
  }
  return pairs;
}

const PART_NAME = /;[ \t]*name=(?:"((?:\\.|[^"\\\r\n])*)"|([^;\r\n]*))/i;
const PART_FILE = /;[ \t]*filename\*?=(?:"((?:\\.|[^"\\\r\n])*)"|([^;\r\n]*))/i;

/** The fields of a multipart body, which may be cut short. A file gives its name, not its content. */
function parseMultipart(body: string, boundary: string): Pair[] {
  const pairs: Pair[] = [];
  for (const part of `\n${body}`.split(`\n--${boundary}`).slice(1)) {
    const gap = /\r?\n\r?\n/.exec(part);
    if (!gap) continue;
    const disposition = /^content-disposition:.*/im.exec(part.slice(0, gap.index))?.[0] ?? '';
    const name = PART_NAME.exec(disposition);
    const file = PART_FILE.exec(disposition);
    const content = part.slice(gap.index + gap[0].length).replace(/\r$/, '');
    pairs.push([name?.[1] ?? name?.[2] ?? '', file?.[1] || file?.[2] || content]);
  }
  return pairs;
}

/** The fields of a URL-encoded or multipart form. A multipart body opens with its boundary. */
export function parseForm(body: string): Pair[] {
  const boundary = /^--(\S{1,200})\r?\n/.exec(body)?.[1];
  return boundary ? parseMultipart(body, boundary) : parseQuery(body);
}

/** Parses JSON and follows a dotted path such as `user.emails.0`. Undefined if either fails. */
export function jsonValue(text: string, path: string = ''): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  for (const key of path === '' ? [] : path.split('.')) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as Record<string, unknown>)[key];
  }
  return value;
}
