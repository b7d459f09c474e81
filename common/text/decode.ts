function hexDigit(code: number): number {
  if (code >= 48 && code <= 57) return code - 48;
  const lower = code | 32;
  return lower >= 97 && lower <= 102 ? lower - 87 : -4096;
}

/** The byte that `%XX` at this index stands for, or a negative number. */
function byteAt(text: string, at: number): number {
  return text.charCodeAt(at) === 37 ? hexDigit(text.charCodeAt(at + 1)) * 16 + hexDigit(text.charCodeAt(at + 2)) : -1;
}

function character(code: number): string {
  if (code < 0xd800) return String.fromCharCode(code);
  return code > 0x10ffff || code <= 0xdfff ? '\ufffd' : String.fromCodePoint(code);
}

/**
 * Undoes one layer of percent-encoding, and never throws. A stray `%` stays, a byte that is not
 * UTF-8 is read as Latin-1, and overlong UTF-8 is decoded, as lax servers do.
 */
export function percentDecode(text: string): string {
  let result = '';
  let copied = 0;
  for (let at = text.indexOf('%'); at >= 0; at = text.indexOf('%', Math.max(at + 1, copied))) {
    const lead = byteAt(text, at);
    if (lead < 0) continue;
    const following = lead < 0xc0 || lead >= 0xf8 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    let code = lead & (0x3f >> following);
    let taken = 0;
    for (; taken < following; taken++) {
      const next = byteAt(text, at + 3 * (taken + 1));
      if (next < 0x80 || next > 0xbf) break;
      code = code * 64 + (next & 0x3f);
    }
    const whole = following > 0 && taken === following;
    result += text.slice(copied, at) + character(whole ? code : lead);
    copied = at + (whole ? 3 * (following + 1) : 3);
  }
  return copied === 0 ? text : result + text.slice(copied);
}

/** The named references that can hide markup or script. */
const ENTITIES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    lt: '<',
    gt: '>',
    amp: '&',
    quot: '"',
    apos: "'",
    colon: ':',
    lpar: '(',
    rpar: ')',
    sol: '/',
    bsol: '\\',
    equals: '=',
    period: '.',
    grave: '`',
    tab: '\t',
    newline: '\n',
    nbsp: ' ',
  }),
);

const ESCAPE = /&#x0*([0-9a-f]{1,6});?|&#0*(\d{1,7});?|&([a-z]{2,7});|[%\\]u([0-9a-f]{4})|\\x([0-9a-f]{2})/gi;
const MAY_HOLD_ESCAPE = /[%&\\]/;

function fromEscape(
  whole: string,
  hex?: string,
  decimal?: string,
  name?: string,
  wide?: string,
  byte?: string,
): string {
  if (name) return ENTITIES.get(name.toLowerCase()) ?? whole;
  return character(decimal ? Number(decimal) : Number.parseInt(hex ?? wide ?? byte ?? '', 16));
}

/** Undoes up to three layers of percent-encoding, HTML references and `\u`, `%u` or `\x` escapes. */
export function decode(text: string): string {
  for (let layer = 0; layer < 3 && MAY_HOLD_ESCAPE.test(text); layer++) {
    const next = percentDecode(text).replace(ESCAPE, fromEscape);
    if (next === text) break;
    text = next;
  }
  return text;
}

const NEEDS_DECODING = /[%&\\\0]/;
const NEEDS_FOLDING = /[\t-\r\u00a0\uff01-\uff5e]| {2}/;

/**
 * The form of the `decoded:` fields. Each value is decoded, lower-cased and followed by NUL, so one
 * pattern can scan them all. A NUL within a value becomes U+2400, full-width ASCII becomes ASCII,
 * and a run of white space becomes one space, or one line feed if it held a line break.
 */
export function decodeAll(values: readonly string[]): string {
  let joined = '';
  for (const value of values) {
    if (value === '') continue;
    joined += `${NEEDS_DECODING.test(value) ? decode(value).replaceAll('\0', '\u2400') : value}\0`;
  }
  if (NEEDS_FOLDING.test(joined)) {
    joined = joined
      .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
      .replace(/[\t-\r \u00a0]{2,}|[\t\v\f\r\u00a0]/g, (run) => (/[\r\n]/.test(run) ? '\n' : ' '));
  }
  return joined.toLowerCase();
}
