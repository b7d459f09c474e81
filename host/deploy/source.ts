import { join } from 'node:path';
import { CredenceError, messageOf } from '../base/errors.js';
import { fetchBounded } from '../base/fetch.js';
import { BUILTIN } from '../config/builtins.js';
import { showFile } from '../config/documents.js';
import type { PluginSettings } from '../config/schema.js';
import { readSecret } from '../config/secret.js';
import { readBounded, writeAtomically } from '../system/files.js';
import { packagePath } from '../system/paths.js';
import { cacheFolder } from '../translate/cache.js';
import { decompress } from '../translate/cache-file.js';
import { hashOf, MAX_COMPONENT_MIB } from '../translate/load.js';

const DOWNLOAD_TIME_LIMIT_MS = 60_000;

export type Source = Pick<PluginSettings, 'path' | 'sha256' | 'credential'>;

/** The file behind a plugin's `path`, unless that is a URL. */
export function fileOf(path: string): string | undefined {
  if (path.startsWith(BUILTIN)) return packagePath('dist', 'bundled', `${path.slice(BUILTIN.length)}.wasm.br`);
  return path.includes('://') ? undefined : path;
}

/** A URL's query may be a signature. */
export function showSource(path: string): string {
  return path.includes('://') ? path.replace(/[?#].*/s, '') : path.startsWith(BUILTIN) ? path : showFile(path);
}

export async function download({ path, credential }: Omit<Source, 'sha256'>, maxMib: number): Promise<Uint8Array> {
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

async function verified(component: Uint8Array, sha256: string | undefined): Promise<Uint8Array> {
  const actual = sha256 && (await hashOf(component));
  if (actual === sha256) return component;
  throw new Error(`its sha256 is ${actual}, and ${sha256} is pinned. Check the file, then correct the pin`);
}

/** A plugin's bytes, checked against its pin. A download is kept, so that a later start needs no network. */
export async function readSource(source: Source, sha256: string | undefined = source.sha256): Promise<Uint8Array> {
  const file = fileOf(source.path);
  const stored = file && (await readBounded(file, MAX_COMPONENT_MIB));
  if (stored) return verified(source.path.startsWith(BUILTIN) ? await decompress(stored) : stored, sha256);
  const kept = join(cacheFolder(), `${source.sha256}.wasm`);
  try {
    return await verified(await readBounded(kept, MAX_COMPONENT_MIB), source.sha256);
  } catch {
    const component = await verified(await download(source, MAX_COMPONENT_MIB), source.sha256);
    await writeAtomically(kept, component);
    return component;
  }
}
