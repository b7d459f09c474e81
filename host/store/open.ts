import { join } from 'node:path';
import type { Settings } from '../config/schema.js';
import type { Log } from '../log.js';
import { MemoryState } from './memory.js';
import type { Store } from './store.js';

/** Where the embedded store and the admin token live. */
export function dataFolder({ store, folder }: Settings): string {
  return store.path ?? join(folder, '.credence');
}

export async function openStore(_settings: Settings, _log: Log, _scratch: boolean = false): Promise<Store> {
  return { state: new MemoryState(), async prepare() {}, async close() {} };
}
