/** Characters past ASCII share this many symbols, from 128 up. */
export const WIDE_SYMBOLS = 8;
const FIRST_BYTES = 1 << 14;
const KEPT_BYTES = 1 << 19;
const LONG_TEXT = 512;

const encoder = new TextEncoder();
/** The latest short text and the latest long one, so that a body is not encoded again after each header. */
const latest = [0, 1].map(() => ({ text: '', symbols: new Uint8Array(), buffer: new Uint8Array(FIRST_BYTES) }));

/**
 * A byte for each UTF-16 unit of a text, valid until the next call. V8 has many forms of string, and a loop that meets
 * them all reads characters several times more slowly than it reads these.
 */
export function symbolsOf(text: string): Uint8Array {
  const last = latest[text.length < LONG_TEXT ? 0 : 1] as (typeof latest)[number];
  if (text === last.text) return last.symbols;
  if (text.length * 3 > last.buffer.length || last.buffer.length > KEPT_BYTES)
    last.buffer = new Uint8Array(Math.max(FIRST_BYTES, text.length * 3));
  const bytes = last.buffer;
  const { written } = encoder.encodeInto(text, bytes);
  for (let from = 0, to = 0; written > text.length && from < written; ) {
    const lead = bytes[from] as number;
    from += lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead >= 0xf0) bytes[to++] = 128;
    bytes[to++] = lead < 0x80 ? lead : 128 + ((bytes[from - 1] as number) % WIDE_SYMBOLS);
  }
  last.text = text;
  last.symbols = bytes.subarray(0, text.length);
  return last.symbols;
}
