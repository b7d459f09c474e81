import { ABSTAIN } from '../decision/mass.js';
import { CredenceError } from '../errors.js';
import type { Engine } from './engine.js';
import { headerMap } from './event.js';
import type { Recorded } from './record.js';

const REPORT = /^[a-z][a-z0-9-]{0,63}$/;

/**
 * Adds a report to a recorded verdict, and runs the feedback phase on the recorded event with the
 * label `report`. The same report on the same verdict counts once, however often it is sent.
 */
export async function report(
  engine: Engine,
  recorded: Recorded,
  kind: string,
  labels: Record<string, string> = {},
): Promise<void> {
  if (typeof kind !== 'string' || !REPORT.test(kind) || kind === 'review') {
    throw new CredenceError(
      'BAD_ARGUMENT',
      'a report is a lower-case word, such as "success", "failure", "fraud" or "chargeback"',
    );
  }
  const {
    id,
    action,
    method,
    host,
    path,
    agent,
    client,
    tenant,
    status,
    outcome,
    decision = ABSTAIN,
    count = 0,
    tags = [],
  } = recorded;
  if (!(await engine.record?.note(id, kind, kind, true))) return;
  const { ballot, event } = engine.open({
    action,
    method,
    url: path,
    headers: headerMap({ host, 'user-agent': agent }),
    peer: client,
    tenant,
    labels: new Map(Object.entries({ ...recorded.labels, ...labels, report: kind })),
  });
  event.status = status;
  await ballot.run('feedback', { decision, outcome, count, tags });
  if (!ballot.outage) return;
  // Taken back, so that the caller's retry is not dismissed as a repeat.
  await engine.record?.note(id, kind, undefined, false).catch(() => {});
  throw new CredenceError('STORE_UNAVAILABLE', `the report was not applied: ${ballot.outage}. Send it again`);
}
