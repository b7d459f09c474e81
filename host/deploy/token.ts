import { randomBytes } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Settings } from '../config/schema.js';
import { readSecret } from '../config/secret.js';
import { dataFolder } from '../store/open.js';

const MIN_LENGTH = 8;

/** The configured token, or else CREDENCE_ADMIN_TOKEN, or else one that is made once and kept in `file`. */
export async function adminToken(settings: Settings): Promise<{ token: string; file?: string }> {
  const given = settings.admin?.token ?? (process.env.CREDENCE_ADMIN_TOKEN && { env: 'CREDENCE_ADMIN_TOKEN' });
  if (given) {
    const token = await readSecret(given, 'admin.token');
    if (token.length >= MIN_LENGTH && !/\s/.test(token)) return { token };
    throw new CredenceError('BAD_CONFIG', `admin.token must have ${MIN_LENGTH} or more characters and no spaces`);
  }
  const file = join(dataFolder(settings), 'admin.token');
  try {
    await mkdir(dataFolder(settings), { recursive: true, mode: 0o700 });
    await writeFile(file, `${randomBytes(24).toString('base64url')}\n`, { mode: 0o600, flag: 'wx' });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') {
      throw new CredenceError(
        'BAD_CONFIG',
        `an admin token cannot be kept in ${file}: ${messageOf(error)}. Set admin.token`,
      );
    }
  }
  return { token: await readSecret({ file }, 'the admin token'), file };
}
