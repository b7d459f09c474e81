import { CredenceError, messageOf } from '../../base/errors.js';
import type { Settings } from '../../config/schema.js';
import { readSecret } from '../../config/secret.js';
import { readBounded } from '../../system/files.js';

const URL_PARTS = /^redis(s?)(\+sentinel|-sentinel)?:\/\/([^/?#]*@)?([^/?#]*)([^?#]*)(.*)$/s;

export interface RedisAddress {
  /** One URL for each server, or each Sentinel. They are tried in turn. */
  urls: string[];
  ca?: Buffer;
  sentinel?: { master: string; password?: string };
}

export async function addressOf({ url = [], ca, sentinel_password }: Settings['store']): Promise<RedisAddress> {
  const urls: string[] = [];
  let master: string | undefined;
  for (const given of [url].flat()) {
    const [, secure, sentinel, user = '', hosts = '', whole = '', query = ''] =
      URL_PARTS.exec(await readSecret(given, 'store.url')) ?? [];
    const [, name = '', rest = ''] = /^\/?([^/]*)(.*)/s.exec(whole) ?? [];
    if (sentinel) master = name;
    const port = (host: string): string => (sentinel && !/:\d+$/.test(host) ? ':26379' : '');
    const each = hosts
      .split(',')
      .map((host) => `redis${secure}://${user}${host}${port(host)}${sentinel ? rest : whole}${query}`);
    if (secure === undefined || master === '' || !each.every((one) => URL.canParse(one))) {
      const forms = '"redis://host:6379", rediss:// for TLS, or "redis+sentinel://a:26379,b:26379/MASTER"';
      throw new CredenceError('BAD_CONFIG', `store.url must be like ${forms}`);
    }
    urls.push(...each);
  }
  const password = sentinel_password && (await readSecret(sentinel_password, 'store.sentinel_password'));
  const refuse = (error: unknown): never => {
    throw new CredenceError('BAD_CONFIG', `store.ca ${ca}: ${messageOf(error)}`);
  };
  return {
    urls,
    ca: ca === undefined ? ca : await readBounded(ca, 1).catch(refuse),
    sentinel: master === undefined ? master : { master, password },
  };
}
