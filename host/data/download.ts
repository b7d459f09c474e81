import { CredenceError, messageOf } from '../base/errors.js';
import { fetchBounded } from '../base/fetch.js';
import { BUILTIN } from '../config/builtins.js';
import { showFile } from '../config/documents.js';
import type { ListSettings } from '../config/schema.js';
import { readSecret } from '../config/secret.js';

const DOWNLOAD_TIME_LIMIT_MS = 60_000;

/** A URL's query may be a signature. */
export function showSource(path: string): string {
  return path.includes('://') ? path.replace(/[?#].*/s, '') : path.startsWith(BUILTIN) ? path : showFile(path);
}

export async function download(
  { path, credential }: Pick<ListSettings, 'path' | 'credential'>,
  maxMib: number,
): Promise<Uint8Array> {
  const secret = credential && (await readSecret(credential, 'credential'));
  try {
    const { status, body } = await fetchBounded(new URL(path), {
      method: 'GET',
      headers: secret
        ? [['authorization', /^(?:basic|bearer|token) /i.test(secret) ? secret : `Bearer ${secret}`]]
        : [],
      signal: AbortSignal.timeout(DOWNLOAD_TIME_LIMIT_MS),
      maxBytes: maxMib * 2 ** 20,
      tooLarge: `it is larger than the limit of ${maxMib} MiB`,
      checkRedirect(url) {
        if (url.protocol !== 'https:') throw new Error('it redirects away from https');
      },
    });
    if (status !== 200) throw new Error(`the server answered ${status}`);
    return body;
  } catch (error) {
    throw new CredenceError(
      'SOURCE_UNAVAILABLE',
      `the download failed: ${messageOf(error)}. Check the URL and the credential`,
    );
  }
}
