import { createPublicKey } from 'node:crypto';
import { resolve } from 'node:path';
import { decodeFile } from '../base/text.js';
import { readBounded } from '../system/files.js';

/** A key, given as a file or as PEM, in the one spelling that is the same on every host. */
export async function readPublicKey(given: string, folder: string, onFile?: (file: string) => void): Promise<string> {
  let text = given;
  if (!given.includes('-----BEGIN')) {
    onFile?.(resolve(folder, given));
    text = decodeFile(await readBounded(resolve(folder, given), 1));
  }
  if (text.includes('PRIVATE KEY-----'))
    throw new Error('it is a private key. Name the public one, such as cosign.pub');
  try {
    const lines = text.split(/[\r\n]+/).flatMap((line) => line.trim() || []);
    return String(createPublicKey(lines.join('\n')).export({ type: 'spki', format: 'pem' }));
  } catch {
    throw new Error('it is no public key in PEM. `cosign generate-key-pair` writes one as cosign.pub');
  }
}
