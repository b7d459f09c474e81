import { percentDecode } from '../../../common/text/decode.js';
import { cutter, declinesMore, Places, type Reading, type Value } from './value.js';

const PLAIN_NAME = /^[\w.$[\]-]*$/;
/** Our decoding is lax, and makes letters of these. A strict server sees another name. */
const OVERLONG = /%(?:c[01]|e0%[89]|f0%8)/i;

type Decode = (component: string) => string;

const plusDecode: Decode = (text) => percentDecode(text.includes('+') ? text.replaceAll('+', ' ') : text);

/** Reads `name=value` pairs. `pair` is sticky, and takes one pair with the separator that follows it. */
function readPairs(source: string, text: string, pair: RegExp, decodeName: Decode, decode: Decode): Reading {
  const places = new Places(source, text.length);
  const values: Value[] = [];
  for (let index = 0; index < text.length; index = pair.lastIndex) {
    pair.lastIndex = index;
    const { 1: rawName = '', 2: rawValue } = pair.exec(text) as RegExpExecArray;
    if (rawName === '' && !rawValue) continue;
    const [name, value] = [decodeName(rawName), decode(rawValue ?? '')];
    const isPlain = PLAIN_NAME.test(name);
    // With no "=", an odd name is more likely a text of its own.
    const place =
      !isPlain && rawValue === undefined
        ? source
        : name !== rawName && OVERLONG.test(rawName)
          ? places.unnamed
          : places.field(name);
    const spans = [index, pair.lastIndex];
    if (isPlain || value === '') values.push({ place, kind: 'name', text: name, spans });
    else {
      // An odd name may be the front of a payload whose own "=" we split at, so it is joined again.
      values.push({ place, kind: 'name', text: name, spans, only: 'values' });
      values.push({ place, kind: 'name', text: `${name}=${value}`, only: 'decoded' });
    }
    if (rawValue !== undefined) values.push({ place, kind: 'value', text: value });
  }
  return { values, cut: cutter(text) };
}

const FORM_PAIR = /([^&=]*)(?:=([^&]*))?&?/y;
const SEMICOLON_PAIR = /([^&;=]*)(?:=([^&;]*))?[&;]?/y;

/** The readings of a query or a URL-encoded form. */
export function formReadings(source: string, text: string, decode: Decode = plusDecode): Reading[] {
  const read = (part: string, pair: RegExp): Reading => readPairs(source, part, pair, decode, decode);
  const readings = [read(text, FORM_PAIR)];
  // Perl, and older Go, Python and Rack, also split at a semicolon.
  if (/;[\w.%[\]-]{1,64}=/.test(text) && !(source === 'body' && declinesMore(readings)))
    readings.push(read(text, SEMICOLON_PAIR));
  // A client should send no fragment. Some servers drop one, and others keep it.
  if (source === 'query' && text.includes('#')) readings.push(read(text.slice(0, text.indexOf('#')), FORM_PAIR));
  return readings;
}

const COOKIE_PAIR = /\s*([^;=]*)(?:=([^;]*))?;?/y;
/** Python's quoted values may hold a semicolon. Its parsers differ on where one ends if more follows the quote. */
const QUOTED_COOKIE_PAIRS = [
  /\s*([^;=]*)(?:=[ \t]?("(?:[^"\\]|\\.)*"?|[^;]*))?;?/sy,
  /\s*([^;=]*)(?:=(\s*"(?:[^"\\]|\\.)*"\s*(?=;|$)|[^;]*))?;?/sy,
  COOKIE_PAIR,
];
const LOOSE_COOKIE_PAIR = /\s*([^;=, ]*)(?:=((?:(?![, ] ?[\w.-]{1,64}=)[^;])*))?[;, ]?/y;

/** PHP reads `a =1` as the cookie `a_`, so a name keeps its spaces. */
const asSent: Decode = (text) => text;

function unquoted(raw: string): string {
  const text = raw.trim();
  return text.length > 1 && text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : text;
}

function unescaped(raw: string): string {
  return unquoted(raw).replace(/\\([0-3][0-7]{2})|\\(.)/gs, (_, octal, char) =>
    octal ? String.fromCharCode(Number.parseInt(octal, 8)) : char,
  );
}

/** The readings of a Cookie header. */
export function cookieReadings(header: string): Reading[] {
  const read = (pair: RegExp, decode: Decode): Reading => readPairs('cookie', header, pair, asSent, decode);
  const usual: Decode = (raw) => percentDecode(unquoted(raw));
  const readings = [read(COOKIE_PAIR, usual)];
  // Python and Java undo no escapes. `decoded:` would, and needs no second copy.
  if (header.includes('%')) {
    const { values, cut } = read(COOKIE_PAIR, unquoted);
    readings.push({ values: values.map((value) => ({ ...value, only: value.only ?? 'values' })), cut });
  }
  // Rack and PHP before 7.4 read a plus as a space.
  if (header.includes('+')) readings.push(read(COOKIE_PAIR, (raw) => plusDecode(unquoted(raw))));
  // Python undoes octal escapes in whatever starts and ends with a quote.
  if (/=\s*"/.test(header)) readings.push(...QUOTED_COOKIE_PAIRS.map((pair) => read(pair, unescaped)));
  // RFC 2109 also parts cookies with a comma, and Python's own parser with a space.
  if (/(?:, ?|[^;] )[\w.-]{1,64}=/.test(header)) readings.push(read(LOOSE_COOKIE_PAIR, usual));
  return readings;
}
