/** One byte for each character. */
export function fromLatin1(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** A view of a buffer, or of the bytes under another view. */
export function bytesOf(source: unknown): Uint8Array {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  throw new TypeError(`this needs bytes, and got ${typeof source}. Encode text with TextEncoder`);
}

/** It takes as long wherever they differ. */
export function areEqual(wanted: Uint8Array, given: Uint8Array): boolean {
  let difference = wanted.length ^ given.length;
  for (let i = 0; i < wanted.length; i++) difference |= (wanted[i] as number) ^ (given[i] ?? 0);
  return difference === 0;
}
