import { concatenated } from './bytes.js';
import { messageOf } from './errors.js';

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface FetchOptions {
  method: string;
  headers: [string, string][];
  body?: string;
  signal: AbortSignal;
  /** Counted after decompression. */
  maxBytes: number;
  tooLarge: string;
  /** Throws if the next URL may not be fetched. */
  checkRedirect(url: URL): void;
}

/** Fetches a bounded body, and checks each redirect. The caller's headers go only to the first origin. */
export async function fetchBounded(
  first: URL,
  options: FetchOptions,
): Promise<{ status: number; headers: [string, string][]; body: Uint8Array }> {
  let { method, headers, body } = options;
  for (let url = first, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const response = await fetch(url, { method, headers, body, signal: options.signal, redirect: 'manual' }).catch(
      (error) => {
        // Other messages quote the URL or a header, which may hold a secret.
        const reason = error.cause
          ? messageOf(error.cause) || error.cause.code
          : options.signal.aborted && 'it timed out';
        throw new Error(reason || 'the URL, a header or the body is not valid for this request');
      },
    );
    const location = REDIRECTS.includes(response.status) && response.headers.get('location');
    if (!location) {
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > options.maxBytes) throw new Error(options.tooLarge);
        chunks.push(chunk);
      }
      return { status: response.status, headers: [...response.headers], body: concatenated(chunks) };
    }
    await response.body?.cancel();
    const next = new URL(location, url);
    options.checkRedirect(next);
    if (next.origin !== url.origin) headers = [];
    if (response.status < 307 && method !== 'HEAD') [method, body] = ['GET', undefined];
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}
