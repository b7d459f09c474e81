import { concatenated } from './bytes.js';
import { messageOf } from './errors.js';

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

export type Fetch = (url: URL, init: RequestInit) => Promise<Response>;

export interface FetchOptions {
  method: string;
  headers: [string, string][];
  body?: string | Uint8Array;
  /** In place of the network. Its errors are passed on as they are. */
  fetch?: Fetch;
  signal: AbortSignal;
  /** Counted after decompression. */
  maxBytes: number;
  tooLarge: string;
  /** With false, a redirect is the answer. */
  follows?: boolean;
  /** Throws if the next URL may not be fetched. */
  checkRedirect(url: URL): void;
}

export interface Fetched {
  status: number;
  statusText: string;
  headers: [string, string][];
  body: Uint8Array;
  redirectedTo?: string;
}

const overNetwork: Fetch = (url, init) =>
  fetch(url, init).catch((error) => {
    // Other messages quote the URL or a header, which may hold a secret.
    const reason = error.cause ? messageOf(error.cause) || error.cause.code : init.signal?.aborted && 'it timed out';
    throw new Error(reason || 'the URL, a header or the body is not valid for this request');
  });

/** Fetches a bounded body, and checks each redirect. The caller's headers go only to the first origin. */
export async function fetchBounded(first: URL, options: FetchOptions): Promise<Fetched> {
  let { method, headers, body } = options;
  for (let url = first, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const init: RequestInit = { method, headers, body: body as BodyInit, signal: options.signal, redirect: 'manual' };
    const response = await (options.fetch ?? overNetwork)(url, init);
    const location = REDIRECTS.includes(response.status) && response.headers.get('location');
    if (!location || options.follows === false) {
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > options.maxBytes) throw new Error(options.tooLarge);
        chunks.push(chunk);
      }
      const { status, statusText } = response;
      const redirectedTo = hops > 0 ? url.href : undefined;
      return { status, statusText, headers: [...response.headers], body: concatenated(chunks), redirectedTo };
    }
    await response.body?.cancel();
    const next = new URL(location, url);
    options.checkRedirect(next);
    if (next.origin !== url.origin) headers = [];
    if (response.status === 303 ? method !== 'HEAD' : response.status < 303 && method === 'POST') {
      [method, body] = ['GET', undefined];
      headers = headers.filter(([name]) => !/^content-/i.test(name));
    }
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}
