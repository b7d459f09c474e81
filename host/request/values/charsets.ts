export type Decoder = (bytes: Uint8Array) => string;

/** Real headers have one charset. */
const MAX_DECLARED = 4;
const MAX_DECODERS = 2;

const utf8Decoder = new TextDecoder();
/** One character for each byte, so that an index in the text is an index in the bytes. */
const singleByteDecoder = new TextDecoder('windows-1252');

export const utf8: Decoder = (bytes) => utf8Decoder.decode(bytes);
export const singleByte: Decoder = (bytes) => singleByteDecoder.decode(bytes);

function standard(encoding: string): Decoder {
  let decoder: TextDecoder | undefined;
  return (bytes) => {
    decoder ??= new TextDecoder(encoding);
    return decoder.decode(bytes);
  };
}

const [utf16le, utf16be] = [standard('utf-16le'), standard('utf-16be')];

const utf32 =
  (littleEndian: boolean): Decoder =>
  (bytes) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let text = '';
    for (let at = 0; at + 4 <= bytes.length; at += 4) {
      const code = view.getUint32(at, littleEndian);
      text += String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
    }
    return text.replace(/^\ufeff/, '');
  };
const [utf32le, utf32be] = [utf32(true), utf32(false)];

/** A byte for each character. What windows-1252 put past 255 is no ASCII, which is all that matters here. */
function bytesOf(binary: string): Uint8Array {
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = Math.min(255, binary.charCodeAt(at));
  return bytes;
}

/** Skips what is not base64, as most decoders do. */
export function fromBase64(text: string): Uint8Array {
  const digits = text.replace(/[^A-Za-z0-9+/]/g, '');
  return bytesOf(atob(digits.length % 4 === 1 ? digits.slice(0, -1) : digits));
}

/** RFC 2152, and the form that IMAP has (RFC 3501). */
const utf7 =
  (run: RegExp): Decoder =>
  (bytes) =>
    singleByte(bytes).replace(run, (whole, digits: string) => {
      const units = fromBase64(digits.replaceAll(',', '/'));
      if (digits === '') return whole.endsWith('-') ? (whole[0] as string) : '';
      let text = '';
      for (let at = 0; at + 1 < units.length; at += 2)
        text += String.fromCharCode((units[at] as number) * 256 + (units[at + 1] as number));
      return text.replaceAll('\ufeff', '');
    });

/** By a name's letters and digits, which is all that iconv-lite and Python go by. */
const NAMED: [RegExp, Decoder[]][] = [
  [/^(?:|utf8(?:sig|mb4)?|(?:us)?ascii|binary|none|null)$/, []],
  [/^(?:latin1|iso88591|(?:cp|windows)1252)$/, [singleByte]],
  [/^(?:utf16|ucs2)(?:le|be)?$/, [utf16le, utf16be]],
  [/^(?:utf32|ucs4)(?:le|be)?$/, [utf32le, utf32be]],
  [/^(?:unicode11)?utf7$/, [utf7(/\+([A-Za-z0-9+/]*)-?/g)]],
  [/^utf7imap$/, [utf7(/&([A-Za-z0-9+/,]*)-?/g)]],
];

function decodersNamed(label: string): Decoder[] | undefined {
  const name = label.toLowerCase().replace(/:\d{4}$|[^a-z0-9]/g, '');
  const known = NAMED.find(([pattern]) => pattern.test(name))?.[1];
  if (known) return known;
  try {
    const { encoding } = new TextDecoder(label);
    return encoding === 'utf-8' ? [] : encoding.startsWith('utf-16') ? [utf16le, utf16be] : [standard(encoding)];
  } catch {
    return undefined;
  }
}

/** UTF-16 or UTF-32, told by a byte-order mark or by where ASCII leaves its zero bytes, as Python's JSON and XML do. */
export function sniffed([a, b, c, d]: Uint8Array): Decoder | undefined {
  if (a === 0 && b === 0) return utf32be;
  if ((b === 0 || (a === 0xff && b === 0xfe)) && c === 0 && d === 0) return utf32le;
  if (a === 0 || (a === 0xfe && b === 0xff)) return utf16be;
  return b === 0 || (a === 0xff && b === 0xfe) ? utf16le : undefined;
}

/** Whether a decoder gives these bytes a text that could be an attack. Every attack has some ASCII. */
export function suits(decoder: Decoder, bytes: Uint8Array): boolean {
  return ![utf16le, utf16be, utf32le, utf32be].includes(decoder) || bytes.includes(0);
}

/** Every charset that a parser could find in a header. Quotes are not believed, since parsers disagree on them. */
export function charsetsIn(header: string): string[] {
  if (!/charset/i.test(header)) return [];
  const found = header.matchAll(/charset(\*[\d*]*)?\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;,\s]*))/gi);
  // Nobody sends a charset in RFC 2231's pieces, so that is one that cannot be read.
  const labels = [...found].map(([, pieces, quoted, bare]) => (pieces ? 'pieces' : (quoted ?? bare ?? '')));
  const mentions = header.match(/charset(?:\*[\d*]*)?\s*=/gi)?.length ?? 0;
  return mentions > labels.length ? [...labels, 'hidden'] : labels.map((label) => label.replace(/\\(.)/g, '$1'));
}

/** The decoders for some declared charsets, besides UTF-8. `unknown` says that one of them has none. */
export function declared(labels: string[]): { decoders: Decoder[]; unknown: boolean } {
  const distinct = [...new Set(labels)];
  const found = distinct.slice(0, MAX_DECLARED).map(decodersNamed);
  const decoders = [...new Set(found.flatMap((some) => some ?? []))];
  return {
    decoders: decoders.slice(0, MAX_DECODERS),
    unknown: distinct.length > MAX_DECLARED || decoders.length > MAX_DECODERS || found.includes(undefined),
  };
}

/** The bytes of text in which `mark` and two hexadecimal digits stand for one. */
export function unescapedBytes(text: string, mark: '%' | '='): Uint8Array {
  const binary = text.replace(mark === '%' ? /%([0-9a-f]{2})/gi : /=([0-9a-f]{2})|=[ \t]*\r?\n/gi, (_, hex) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : '',
  );
  return bytesOf(binary);
}

export function looksBinary(text: string): boolean {
  const start = text.slice(0, 512);
  return start.replace(/[^\0-\x08\x0e-\x1f\ufffd]/g, '').length > start.length / 10;
}
