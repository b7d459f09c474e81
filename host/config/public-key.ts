import { createPublicKey } from 'node:crypto';
import { resolve } from 'node:path';
import { decodeFile } from '../base/text.js';
import { readBounded } from '../system/files.js';

/** A key, given as a file or as PEM, in the one spelling that is the same on every host. */
export async function readPublicKey(given: string, folder: string, onFile?: (file: string) => void): Promise<string> {
  let text = given;
  if (!given.includes('-----BEGIN')) {
    const file = resolve(folder, given);
    onFile?.(file);
    // What is not named like a file may be a key that was pasted wrongly.
    const name = given.length < 100 ? `${file}: ` : '';
    text = decodeFile(await readBounded(file, 1).catch((error) => Promise.reject(new Error(name + error.message))));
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
