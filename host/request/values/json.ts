import { cutter, Places, type Reading, type Value } from './value.js';

const MAX_DEPTH = 64;
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
const SCALAR = /^(?:true|false|null|NaN|-?Infinity|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;
const BARE_WORD = /[^\s,:[\]{}"']+|./sy;
const COMMENT = /\/\*.*?(?:\*\/|$)|(?:\/\/|#)[^\r\n]*/sy;

interface Container {
  place: string;
  /** The next item's number in an array, and -1 in an object. */
  index: number;
  /** In an object, the place of the value that is due. */
  member: string | undefined;
}

function unescaped(_: string, unit: string | undefined, char: string): string {
  return unit ? String.fromCharCode(Number.parseInt(unit, 16)) : (ESCAPES[char] ?? char);
}

function indexOrEnd(text: string, wanted: string, from: number): number {
  const at = text.indexOf(wanted, from);
  return at < 0 ? text.length : at;
}

/** Where a sticky pattern's match at this index ends, or 0. */
function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : 0;
}

/**
 * Reads JSON, or several texts of it in a row. Unlike a parser, this keeps repeated keys, reads a text that is cut
 * short or deep, and goes on past an error. It takes comments, single quotes and bare words as Json.NET and Gson
 * do, and `strict` says that it met none.
 */
export function readJson(text: string): Reading & { strict: boolean } {
  const places = new Places('body', text.length);
  const values: Value[] = [];
  const open: Container[] = [];
  let container: Container | undefined;
  let tooDeep = 0;
  let strict = true;
  /** The next one that is not behind the reader. */
  let backslash = -1;

  const nextPlace = (): string => {
    if (tooDeep > 0) return places.unnamed;
    if (!container) return 'body';
    if (container.index >= 0) return places.child(container.place, container.index++);
    const { member = places.unnamed } = container;
    container.member = undefined;
    return member;
  };
  const take = (token: string, start: number, end: number, only?: 'values'): void => {
    if (tooDeep === 0 && container?.index === -1 && container.member === undefined) {
      container.member = places.child(container.place, token);
      values.push({ place: container.member, kind: 'name', text: token });
    } else values.push({ place: nextPlace(), kind: 'value', text: token, only, spans: [start, end] });
  };

  for (let at = 0; at < text.length; ) {
    const code = text.charCodeAt(at);
    if (code === 34 || code === 39) {
      strict &&= code === 34;
      const quote = code === 34 ? '"' : "'";
      let end = indexOrEnd(text, quote, at + 1);
      if (backslash < at) backslash = indexOrEnd(text, '\\', at);
      const escaped = backslash < end;
      for (; backslash < end; backslash = indexOrEnd(text, '\\', backslash + 2))
        if (backslash + 1 === end) end = indexOrEnd(text, quote, end + 1);
      const raw = text.slice(at + 1, end);
      take(escaped ? raw.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, unescaped) : raw, at, end + 1);
      at = end + 1;
    } else if (code === 123 || code === 91) {
      if (open.length < MAX_DEPTH) {
        container = { place: nextPlace(), index: code === 91 ? 0 : -1, member: undefined };
        open.push(container);
      } else if (tooDeep++ === 0 && container) container.member = undefined;
      at++;
    } else if (code === 125 || code === 93) {
      if (tooDeep > 0) tooDeep--;
      else {
        strict &&= open.pop() !== undefined;
        container = open.at(-1);
      }
      at++;
    } else if (code === 44) {
      // Past a key with no value, the next key must not be taken for that value.
      if (container && tooDeep === 0) container.member = undefined;
      at++;
    } else if (code === 58 || code === 32 || (code >= 9 && code <= 13) || code === 0x1e || code === 0xfeff) at++;
    else {
      const comment = (code === 47 || code === 35) && endOf(COMMENT, text, at);
      const end = comment || endOf(BARE_WORD, text, at);
      const word = text.slice(at, end);
      const isScalar = SCALAR.test(word);
      // The last word may be cut short.
      strict &&= isScalar || (end === text.length && open.length > 0 && /^[\w.+-]{1,32}$/.test(word));
      if (!comment) take(word, at, end, isScalar ? 'values' : undefined);
      at = end;
    }
  }
  return { values, cut: cutter(text, '""'), strict };
}
