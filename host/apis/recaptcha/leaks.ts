import { CredenceError, messageOf } from '../../base/errors.js';
import { decodeFile } from '../../base/text.js';
import { readBounded } from '../../system/files.js';

const MAX_LIST_MIB = 128;

/** Reads the operator's leaked credentials: a 32-byte hash on each line, in hex or base64. Gives them in base64. */
export async function readLeaks(file: string): Promise<Set<string>> {
  try {
    const hashes = new Set<string>();
    for (const [index, raw] of decodeFile(await readBounded(file, MAX_LIST_MIB))
      .split('\n')
      .entries()) {
      const line = raw.trim().replace(/^"(.*)"$/, '$1');
      if (line === '' || line.startsWith('#')) continue;
      const encoding = /^[0-9a-f]{64}$/i.test(line) ? 'hex' : /^[\w+/-]{43}=?$/.test(line) && 'base64';
      if (!encoding)
        throw new Error(`line ${index + 1} is not a 32-byte hash in hex or base64. Put one hash on each line`);
      hashes.add(Buffer.from(line, encoding).toString('base64'));
    }
    return hashes;
  } catch (error) {
    throw new CredenceError('BAD_CONFIG', `api.recaptcha.leaked_credentials ${file}: ${messageOf(error)}`);
  }
}
