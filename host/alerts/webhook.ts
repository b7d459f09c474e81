import { createHmac } from 'node:crypto';
import { CredenceError, messageOf } from '../base/errors.js';
import type { AlertSettings } from '../config/incidents.js';
import { readSecret } from '../config/secret.js';
import { isWebUrl } from '../config/values.js';

const TIMEOUT_MS = 5000;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

export interface Webhook {
  /** For the log. A chat's URL is a secret, so this has only its host. */
  name: string;
  url: string;
  key?: Buffer;
}

/** Why a delivery failed, and whether another try could help. */
export interface Miss {
  error: string;
  mayPass: boolean;
  retryAfterMs?: number;
}

function keyOf(secret: string, place: string): Buffer {
  const digits = secret.replace(/^whsec_/, '');
  if (digits && BASE64.test(digits)) return Buffer.from(digits, 'base64');
  if (digits === secret) return Buffer.from(secret);
  throw new CredenceError('BAD_CONFIG', `${place}.secret must have base64 after whsec_. Try: openssl rand -base64 32`);
}

/** Reads each receiver's secrets. */
export function webhooksOf(alerts: AlertSettings[]): Promise<Webhook[]> {
  const read = async (alert: AlertSettings, index: number): Promise<Webhook> => {
    const place = `alert[${index}]`;
    const url = await readSecret(alert.url, `${place}.url`);
    if (!isWebUrl(url))
      throw new CredenceError('BAD_CONFIG', `${place}.url must be an http or https URL with no user in it`);
    const key = alert.secret && keyOf(await readSecret(alert.secret, `${place}.secret`), place);
    return { name: `${place} (${new URL(url).host})`, url, key: key || undefined };
  };
  return Promise.all(alerts.map(read));
}

/** Tries once. Each try has the same `id`, so that a receiver can tell a repeat. The headers are those of Standard Webhooks. */
export async function post({ url, key }: Webhook, id: string, body: string): Promise<Miss | undefined> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const headers: Record<string, string> = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
  };
  if (key)
    headers['webhook-signature'] =
      `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')}`;
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal });
    await response.body?.cancel();
    const { ok, status } = response;
    const retryAfterMs = Number(response.headers.get('retry-after')) * 1000 || undefined;
    return ok
      ? undefined
      : { error: `it answered ${status}`, mayPass: status >= 500 || status === 408 || status === 429, retryAfterMs };
  } catch (error) {
    // Other messages may quote the URL.
    const { cause } = error as { cause?: { code?: string } };
    return {
      error: signal.aborted
        ? `it did not answer in ${TIMEOUT_MS / 1000} s`
        : `the connection failed (${cause?.code ?? messageOf(cause ?? 'no cause')}). Check the URL`,
      mayPass: true,
    };
  }
}
