import { hash } from 'node:crypto';
import type { ApiSettings } from '../config/api.js';
import { readSecret } from '../config/secret.js';
import { bearerOf, Rejection, secretFinder } from '../transport/json.js';
import type { Caller } from './backend.js';

const MAX_IDEMPOTENCY_KEY = 512;

/** Finds the caller from a request's headers or metadata, or rejects it. */
export type Authenticate = (header: (name: string) => string | undefined) => Caller;

export async function authenticator(keys: ApiSettings['keys']): Promise<Authenticate> {
  const secrets = await Promise.all(keys.map((key, index) => readSecret(key, `api.keys[${index}]`)));
  // A key with no tenant is a tenant of its own, so its data is not found again once the key is replaced.
  const tenants = keys.map(
    (key, index) =>
      (typeof key === 'object' && key.tenant) || `key-${hash('sha256', `tenant ${secrets[index]}`).slice(0, 12)}`,
  );
  const find = secretFinder(secrets);
  return (header) => {
    const tenant = tenants[find(header('x-api-key') ?? header('x-goog-api-key') ?? bearerOf(header('authorization')))];
    if (!tenant) throw new Rejection(401, 'the API key is missing or wrong. Send one that is listed in api.keys');
    const idempotencyKey = header('idempotency-key');
    if ((idempotencyKey?.length ?? 0) > MAX_IDEMPOTENCY_KEY)
      throw new Rejection(400, `an idempotency key may have ${MAX_IDEMPOTENCY_KEY} characters`);
    return { tenant, idempotencyKey };
  };
}
