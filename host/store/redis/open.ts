import { CredenceError } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { Settings } from '../../config/schema.js';
import { Outage } from '../outage.js';
import type { Store } from '../store.js';
import { Link } from './link.js';
import { RedisRecords } from './records.js';
import * as scripts from './scripts.js';
import { RedisState } from './state.js';

/** Part of every key. docs/state.md describes the format. */
const FORMAT = 1;

/** Starts even if Redis is down, since stateless detections can work without it. */
export async function openRedis(url: string, { store, record }: Settings, log: Logger): Promise<Store> {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url)) {
    throw new CredenceError('BAD_CONFIG', 'store.url must be like "redis://host:6379", or rediss:// for TLS');
  }
  const link = new Link(url, store.timeout_ms, { ...scripts }, new Outage(log, 'Redis'));
  const prefix = `${store.prefix}:${FORMAT}:`;
  const state = new RedisState(link, prefix);
  await link.beat();
  return {
    state,
    records: new RedisRecords(link, prefix, record.retention_days * 86_400_000),
    async prepare() {},
    async close() {
      await state.account();
      link.close();
    },
  };
}
