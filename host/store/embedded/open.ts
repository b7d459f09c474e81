import { join } from 'node:path';
import { CredenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { Outage } from '../outage.js';
import type { Store } from '../store.js';
import { Database, whenFree } from './database.js';
import { EmbeddedRecords, RECORD_SCHEMA } from './records.js';
import { EmbeddedState, STATE_CACHE_KB, STATE_SCHEMA } from './state.js';

const PASSING = /^(?:ENOSPC|EDQUOT|SQLITE_FULL|SQLITE_IOERR|SQLITE_BUSY)/;

/** Several files, so that a flood of records never holds up the counters. None exists until it is needed. */
export function openEmbedded(folder: string, log: Logger): Store {
  const states = new Database(join(folder, 'state.db'), STATE_SCHEMA, STATE_CACHE_KB);
  const records = ['record.db', 'assessments.db', 'payments.db'].map(
    (name) => new Database(join(folder, name), RECORD_SCHEMA),
  );
  const [requests, assessments, payments] = records.map((file) => new EmbeddedRecords(file)) as [
    EmbeddedRecords,
    EmbeddedRecords,
    EmbeddedRecords,
  ];
  const outage = new Outage(log, 'the state store');
  const state = new EmbeddedState(states, outage);
  return {
    state,
    records: { requests, assessments, payments },
    async prepare(needsState) {
      for (const database of [states, ...records].filter((file) => file.exists || (needsState && file === states))) {
        await whenFree(() => database.open()).catch((error) => {
          // A full disk must not keep a proxy from starting. A wrong path or a damaged file is for the operator.
          if (PASSING.test(error.code)) return outage.failed(error);
          if (error instanceof CredenceError) throw error;
          const remedy = 'Set store.path to a folder that this user can write, or move a damaged file away';
          throw new CredenceError('STORE_UNAVAILABLE', `${database.path}: ${messageOf(error)}. ${remedy}`);
        });
      }
    },
    async close() {
      state.close();
      for (const file of records) file.close();
    },
  };
}
