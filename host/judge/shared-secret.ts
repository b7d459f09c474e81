import { hex } from '../base/bytes.js';
import { after, type Maybe } from '../base/maybe.js';
import type { StateStore } from '../store/store.js';

/** Hosts look this often for the store's secret, so that they agree again after the store has lost it. */
const REREAD_MS = 60_000;

/** Reads a secret that the first host to need it puts in the store for all. While the store is down, the last one serves. */
export function sharedSecret(state: StateStore, key: string): () => Maybe<string | undefined> {
  let secret: string | undefined;
  let rereadAt = 0;
  return () => {
    const now = Date.now();
    if (now < rereadAt) return secret;
    const where = { space: 'host', key, duration: 0, now, quota: 4096 };
    const text = hex(crypto.getRandomValues(new Uint8Array(32)));
    const results = state.batch([
      { ...where, name: 'set', text, amount: 1 },
      { ...where, name: 'get', amount: 0 },
    ]);
    return after(results, ([, stored]) => {
      if (typeof stored === 'string') secret = stored;
      if (secret) rereadAt = now + REREAD_MS;
      return secret;
    });
  };
}
