import { CredenceError, messageOf } from '../base/errors.js';
import { decodeFile } from '../base/text.js';
import { readBounded } from '../system/files.js';
import type { Secret } from './values.js';

/** The value of a secret. `key` names it in errors, which never hold the value. */
export async function readSecret(secret: Secret, key: string): Promise<string> {
  if (typeof secret === 'string') return secret;
  // Another process has read it already.
  if ('value' in secret) return String(secret.value);
  if ('env' in secret) {
    const value = process.env[secret.env]?.trim();
    if (value) return value;
    throw new CredenceError('BAD_CONFIG', `${key}: the environment variable ${secret.env} is not set. Set it`);
  }
  try {
    const value = decodeFile(await readBounded(secret.file, 1)).trim();
    if (value) return value;
    throw new Error('it is empty. Write the secret there');
  } catch (error) {
    throw new CredenceError('BAD_CONFIG', `${key}: ${secret.file}: ${messageOf(error)}`);
  }
}
