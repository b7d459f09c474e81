import { createCipheriv, createDecipheriv, randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';

/** The first byte of all that is sealed, and `format` in the local copy. docs/reference/state.md describes them. */
export const FORMAT = 1;
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

/** Slow, since whoever can read the store can try secrets against it. The prefix keeps two fleets' changes apart. */
export function keyFrom(secret: string, prefix: string): Promise<Buffer> {
  return promisify(scrypt)(secret, `credence changes ${prefix}`, 32) as Promise<Buffer>;
}

/** Encrypted as well as authenticated, since a plugin's config may hold secrets. */
export function seal(key: Buffer, value: unknown): Buffer {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  return Buffer.concat([
    Buffer.of(FORMAT),
    nonce,
    cipher.update(JSON.stringify(value)),
    cipher.final(),
    cipher.getAuthTag(),
  ]);
}

/** Undefined unless it was sealed with this key. */
export function unseal<T>(key: Buffer, sealed: Uint8Array): T | undefined {
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(1, 1 + NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const text = Buffer.concat([decipher.update(sealed.subarray(1 + NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    return sealed[0] === FORMAT ? JSON.parse(text.toString()) : undefined;
  } catch {
    return undefined;
  }
}
