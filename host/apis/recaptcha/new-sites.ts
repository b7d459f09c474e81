import { LRUCache } from 'lru-cache';
import type { Backend } from '../backend.js';

/** A site's first assessments are judged with next to no history. */
const FIRST_ASSESSMENTS = 50;
const KEPT_MS = 400 * 86_400_000;

/** Tells the sites from which too little traffic has come. */
export class NewSites {
  readonly #backend: Backend;
  /** Those that need no more counting. */
  readonly #settled = new LRUCache<string, true>({ max: 10_000 });

  constructor(backend: Backend) {
    this.#backend = backend;
  }

  /** Counts an assessment, and returns whether its site is new. With the store down, nothing is known of any. */
  async count(tenant: string, siteKey: string = ''): Promise<boolean> {
    const site = `${tenant} ${siteKey}`;
    if (this.#settled.get(site)) return false;
    const increment = { name: 'increment', amount: 1, duration: KEPT_MS } as const;
    const count = await this.#backend.state<number>('sites', [site], increment).catch(() => 0);
    if (count > FIRST_ASSESSMENTS) this.#settled.set(site, true);
    return count <= FIRST_ASSESSMENTS;
  }
}
