const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** Escapes what would move a terminal's cursor, start a new line or reorder text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A copy that does not keep alive the larger string from which the text was sliced. */
export function detached(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** Tells the encoding from a byte-order mark, or from where ASCII text leaves its zero bytes. */
export function detectEncoding(start: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const [a, b, c, d] = start;
  if ((a === 0 && b === 0 && (c === 0xfe || (c === 0 && d))) || (a && c === 0 && d === 0 && (b === 0 || b === 0xfe))) {
    return 'utf-32';
  }
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return 'utf-8';
}

/** Decodes a whole file as UTF-8 or UTF-16, with LF line ends. Anything else is an error that names the line. */
export function decodeFile(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  if (encoding === 'utf-32') throw new Error('the file is UTF-32. Save it as UTF-8');
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.replace(/^\ufeff+/, '').replace(/\r+\n|\r/g, '\n');
  } catch {
    const [before = ''] = new TextDecoder(encoding).decode(bytes).split('\ufffd', 1);
    throw new Error(`line ${before.split('\n').length} is not valid ${encoding.toUpperCase()}. Save the file as UTF-8`);
  }
}

/** Eight hexadecimal digits that tell texts apart, and are the same on every host (FNV-1a). They prove nothing. */
export function fingerprint(text: string): string {
  let hash = 0x811c9dc5;
  for (const char of text) hash = Math.imul(hash ^ (char.codePointAt(0) as number), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

/** The same in every locale, so that reports can be compared. */
export const withCommas = (number: number): string => number.toLocaleString('en-US');

/** One part of a dotted key, quoted where TOML needs that. */
export const tomlKey = (name: string): string => (/^[\w-]+$/.test(name) ? name : printable(JSON.stringify(name)));
