// As much of DER as keys need.

export const TAG = {
  integer: 2,
  bits: 3,
  octets: 4,
  identifier: 6,
  sequence: 0x30,
  first: 0xa0,
  second: 0xa1,
} as const;

/** In hex, what a key's AlgorithmIdentifier holds. */
export const KEY_KINDS: Record<string, string> = {
  RSA: '06092a864886f70d0101010500',
  'P-256': '06072a8648ce3d020106082a8648ce3d030107',
  'P-384': '06072a8648ce3d020106052b81040022',
  'P-521': '06072a8648ce3d020106052b81040023',
  Ed25519: '06032b6570',
};

export interface DerValue {
  tag: number;
  content: Uint8Array;
}

/** The values that lie side by side in these bytes. */
export function readDer(bytes: Uint8Array = new Uint8Array()): DerValue[] {
  const values: DerValue[] = [];
  for (let at = 0; at < bytes.length; ) {
    const [tag, first] = [bytes[at] as number, bytes[at + 1] ?? 0];
    const start = at + 2 + (first < 128 ? 0 : first - 128);
    at = start + (first < 128 ? first : bytes.subarray(at + 2, start).reduce((sum, byte) => sum * 256 + byte, 0));
    if (at > bytes.length) throw new Error('it is cut off');
    values.push({ tag, content: bytes.subarray(start, at) });
  }
  return values;
}

export const contentsOf = (bytes?: Uint8Array): Uint8Array[] => readDer(bytes).map(({ content }) => content);

/** The contents of the members of the sequence with which these bytes begin. */
export const membersOf = (bytes?: Uint8Array): Uint8Array[] => contentsOf(contentsOf(bytes)[0]);

/** The name in KEY_KINDS of an AlgorithmIdentifier's content. */
export function keyKindOf(identifier: Uint8Array = new Uint8Array()): string | undefined {
  const hex = Array.from(identifier, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return Object.keys(KEY_KINDS).find((kind) => KEY_KINDS[kind] === hex);
}

/** An integer's bytes, less the zeros in front. */
export function unsigned(bytes: Uint8Array): Uint8Array {
  const start = bytes.findIndex((byte) => byte > 0);
  return bytes.subarray(start < 0 ? bytes.length : start);
}

export function bitLength(integer: Uint8Array): number {
  const bytes = unsigned(integer);
  return bytes.length === 0 ? 0 : bytes.length * 8 + 24 - Math.clz32(bytes[0] as number);
}
