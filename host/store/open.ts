import { join, resolve } from 'node:path';
import type { Logger } from '../base/logger.js';
import type { Settings } from '../config/schema.js';
import { EmbeddedChanges } from './embedded/changes.js';
import { openEmbedded } from './embedded/open.js';
import { MemoryState } from './memory.js';
import type { ChangeStore, Store } from './store.js';

/** Where the embedded store and the admin token live. */
export function dataFolder({ store, folder }: Settings): string {
  return store.path ?? resolve(process.env.CREDENCE_DATA_DIR || join(folder, '.credence'));
}

/** A scratch store keeps state in memory, and has no record. */
export async function openStore(settings: Settings, log: Logger, scratch: boolean = false): Promise<Store> {
  if (scratch) return { state: new MemoryState(), async prepare() {}, async close() {} };
  if (!settings.store.url) return openEmbedded(dataFolder(settings), log);
  const { openRedis } = await import('./redis/open.js');
  return openRedis(settings, log);
}

export async function openChanges(settings: Settings): Promise<ChangeStore> {
  if (!settings.store.url) return new EmbeddedChanges(join(dataFolder(settings), 'changes.db'));
  return (await import('./redis/open.js')).openRedisChanges(settings);
}
