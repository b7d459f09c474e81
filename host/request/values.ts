import { type Pair, parseCookies, parseMultipart, parseQuery } from '../../common/text/parse.js';

const PLAIN_NAME = /^[\w.$[\]-]*$/;
const JSON_ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

/** An odd name may be the front of a payload whose own `=` we split at, so it is joined again. */
function flatten(pairs: Pair[]): string[] {
  const values: string[] = [];
  for (const [name, value] of pairs) {
    if (value === '' || PLAIN_NAME.test(name)) values.push(name, value);
    else values.push(`${name}=${value}`);
  }
  return values;
}

export function queryValues(query: string): string[] {
  return flatten(parseQuery(query));
}

export function cookieValues(header: string): string[] {
  return flatten(parseCookies(header));
}

function unescapeJson(_: string, unit: string | undefined, char: string): string {
  return unit ? String.fromCharCode(Number.parseInt(unit, 16)) : (JSON_ESCAPES[char] ?? char);
}

/** Every key and string. Unlike a parser, this keeps repeated keys, and reads a text that is cut short or deep. */
function jsonStrings(text: string): string[] {
  const strings: string[] = [];
  for (let start = text.indexOf('"') + 1; start > 0; ) {
    let end = start;
    let escaped = false;
    for (let code = text.charCodeAt(end); code !== 34 && end < text.length; code = text.charCodeAt(end)) {
      escaped ||= code === 92;
      end += code === 92 ? 2 : 1;
    }
    const raw = text.slice(start, end);
    strings.push(escaped ? raw.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/g, unescapeJson) : raw);
    start = text.indexOf('"', end + 1) + 1;
  }
  return strings;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function looksBinary(text: string): boolean {
  const start = text.slice(0, 512);
  return start.replace(/[^\0-\x08\x0e-\x1f\ufffd]/g, '').length > start.length / 10;
}

/** The values that an app would take from a body. Apps differ in whether they believe the type or the content. */
export function bodyValues(body: string, contentType: string): string[] {
  const boundary = /^\s*multipart\/.*?;\s*boundary=(?:"([^"]+)"|([^;\s]+))/i.exec(contentType);
  const parts = boundary ? parseMultipart(body, boundary[1] ?? boundary[2] ?? '') : [];
  if (parts.length > 0) return parts.flat().filter((value) => !looksBinary(value) || value.length < 256);
  const isForm = /urlencoded/i.test(contentType);
  if (/^\s*[[{"]/.test(body)) {
    if (/json/i.test(contentType) && !isForm) return jsonStrings(body);
    // curl sends JSON as a form unless told otherwise. A form can also hide between JSON's strings.
    if (isJson(body))
      return isForm && body.includes('&') ? [...jsonStrings(body), ...queryValues(body)] : jsonStrings(body);
  }
  if (isForm || (contentType === '' && /^[\w.%[\]-]+=\S*$/.test(body))) return queryValues(body);
  return !/text|xml|json/i.test(contentType) && looksBinary(body) ? [] : [body];
}
