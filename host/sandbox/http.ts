import type { Answer as Reply } from '#wit/fetch';
import { CredenceError, messageOf } from '../base/errors.js';
import { type Fetch, fetchBounded } from '../base/fetch.js';
import type { Limits } from './limits.js';
import type { Outbound } from './task.js';

/** A guest may not choose the framing, or the site behind a shared address. */
const RESERVED_HEADERS =
  /^(?:host|connection|content-length|transfer-encoding|te|trailer|upgrade|expect|keep-alive|proxy-.*)$/i;
const METHODS = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/;
const MAX_OPEN_REQUESTS = 64;

/** Whether a grant covers `host` or `host:port`. A grant with no port is for the scheme's default port. */
export function allowsHost(grants: readonly string[], host: string): boolean {
  return grants.some((grant) => (grant.startsWith('*.') ? host.endsWith(grant.slice(1)) : host === grant));
}

function checkUrl(url: URL, hosts: readonly string[]): void {
  const withPort = `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`;
  if (/^https?:$/.test(url.protocol) && (allowsHost(hosts, url.host) || allowsHost(hosts, withPort))) return;
  throw new CredenceError('NOT_GRANTED', `denied: ${url.protocol}//${url.host} is not among the granted hosts`);
}

/** Sends one plugin's outbound requests. */
export class HttpClient {
  readonly #limits: Limits;
  readonly #fetch: Fetch | undefined;
  #open: number = 0;

  constructor(limits: Limits, fetch?: Fetch) {
    this.#fetch = fetch;
    this.#limits = limits;
  }

  /** A sender for one call. Its requests share one time limit, which starts with the first. */
  session(hosts: readonly string[], readOnly: boolean): (request: Outbound) => Promise<Reply> {
    let signal: AbortSignal | undefined;
    return (request) => {
      const method = request.method.toUpperCase();
      if (!URL.canParse(request.url)) throw new CredenceError('NOT_GRANTED', 'denied: that is not an absolute URL');
      const url = new URL(request.url);
      checkUrl(url, hosts);
      if (!METHODS.test(method) || (readOnly && method !== 'GET' && method !== 'HEAD')) {
        throw new CredenceError('NOT_GRANTED', `denied: the method ${method.slice(0, 20)} is not allowed here`);
      }
      if (this.#open >= MAX_OPEN_REQUESTS) throw new Error(`the plugin has ${MAX_OPEN_REQUESTS} requests open already`);
      signal ??= AbortSignal.timeout(this.#limits.http_timeout_ms);
      return this.#send(url, { ...request, method }, hosts, signal);
    };
  }

  async #send(url: URL, request: Outbound, hosts: readonly string[], signal: AbortSignal): Promise<Reply> {
    const { http_kb, http_timeout_ms } = this.#limits;
    this.#open++;
    try {
      const { status, statusText, headers, body, redirectedTo } = await fetchBounded(url, {
        method: request.method,
        headers: request.headers.filter(([name]) => !RESERVED_HEADERS.test(name)),
        body: request.bytes ?? request.body,
        follows: request.follows,
        signal,
        fetch: this.#fetch,
        maxBytes: http_kb * 1024,
        tooLarge: `response size limit met (limits.http_kb = ${http_kb})`,
        checkRedirect: (next) => checkUrl(next, hosts),
      });
      const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(body);
      const bytes = text.includes('\ufffd') ? body : undefined;
      return { response: { status, headers, body: text }, bytes, statusText, redirectedTo };
    } catch (error) {
      if (error instanceof CredenceError) throw error;
      throw new Error(
        signal.aborted ? `time limit met (limits.http_timeout_ms = ${http_timeout_ms})` : messageOf(error),
      );
    } finally {
      this.#open--;
    }
  }
}
