import type { Logger } from '../../base/logger.js';
import type { Settings } from '../../config/schema.js';
import { Outage } from '../outage.js';
import type { ChangeStore, Store } from '../store.js';
import { addressOf } from './address.js';
import { RedisChanges, SCRIPTS } from './changes.js';
import { Link } from './link.js';
import { RedisRecords } from './records.js';
import * as scripts from './scripts.js';
import { RedisState } from './state.js';

/** Part of every key. docs/reference/state.md describes the format. */
const FORMAT = 1;
const DAY_MS = 86_400_000;
const CHANGES_TIMEOUT_MS = 5000;

/** Starts even if Redis is down, since stateless detections can work without it. */
export async function openRedis({ store, record }: Settings, log: Logger): Promise<Store> {
  const prefix = `${store.prefix}:${FORMAT}:`;
  const link = new Link(await addressOf(store), prefix, store.timeout_ms, { ...scripts }, new Outage(log, 'Redis'));
  const state = new RedisState(link, prefix);
  await link.beat();
  return {
    state,
    records: {
      requests: new RedisRecords(link, prefix, 'records', record.retention_days * DAY_MS),
      assessments: new RedisRecords(link, prefix, 'assessments', record.retention_days * DAY_MS),
      payments: new RedisRecords(link, prefix, 'payments', record.payment_days * DAY_MS),
    },
    async prepare() {},
    problem: () => link.problem,
    async close() {
      await state.account();
      link.close();
    },
  };
}

/** On a connection of its own, so that no counter waits behind a component. */
export async function openRedisChanges({ store }: Settings): Promise<ChangeStore> {
  const prefix = `${store.prefix}:${FORMAT}:`;
  const address = await addressOf(store);
  const link = new Link(address, prefix, Math.max(store.timeout_ms, CHANGES_TIMEOUT_MS), SCRIPTS);
  await link.beat();
  return new RedisChanges(link, prefix, address);
}
