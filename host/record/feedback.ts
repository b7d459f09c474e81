import { ABSTAIN } from '../../common/decision/mass.js';
import { CredenceError } from '../base/errors.js';
import { IDENTITY_LABEL, isUncredited } from '../judge/forms.js';
import type { Judge } from '../judge/judge.js';
import { headerMap } from '../request/head.js';
import type { Recorded, VerdictRecord } from './record.js';

const REPORT = /^[a-z][a-z0-9-]{0,63}$/;
/** Notes on a verdict that are no reports. */
const NOTES = ['review', 'account.id'];
/** By report: those that correct it when they come later. A corrected one can be made again. */
const CORRECTED_BY = new Map([
  ['fraud', ['legitimate', 'chargeback-reversed']],
  ['legitimate', ['fraud', 'social-spam']],
  ['social-spam', ['legitimate']],
  ['chargeback', ['chargeback-reversed']],
  ['chargeback-reversed', ['chargeback', 'fraud']],
  ['success', ['initiated-two-factor']],
]);

/** The reports on a verdict, oldest first, less those that a later report has corrected. */
export function standingReports({ feedback }: Recorded): string[] {
  const timeOf = (kind: string): number => (Object.hasOwn(feedback, kind) ? feedback[kind]?.time : 0) ?? 0;
  return Object.keys(feedback)
    .filter((kind) => !NOTES.includes(kind) && !CORRECTED_BY.get(kind)?.some((other) => timeOf(other) > timeOf(kind)))
    .sort((a, b) => timeOf(a) - timeOf(b));
}

/**
 * Adds a report to a recorded verdict, and runs the feedback phase on the recorded event with the
 * label `report`, and the reports that it had already in `report.earlier`. The same report on the same verdict
 * counts once, however often it is sent.
 */
export async function report(
  engine: Judge & { record: VerdictRecord | undefined },
  recorded: Recorded,
  kind: string,
  { labels, time: happenedAt }: { labels?: Record<string, string>; time?: number } = {},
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
  const earlier = standingReports(recorded);
  const wasCorrected = Object.hasOwn(recorded.feedback, kind) && !earlier.includes(kind);
  // Later than all before it, even within one millisecond or from a host whose clock is behind.
  const time = Math.max(Date.now(), ...Object.values(recorded.feedback).map((note) => note.time + 1));
  if (!(await engine.record?.note(id, kind, kind, !wasCorrected, time))) return;
  const { voting, event } = engine.open({
    action,
    method,
    url: path,
    headers: headerMap({ host, 'user-agent': agent }),
    peer: client,
    time: happenedAt,
    tenant,
    labels: new Map(
      Object.entries({ ...recorded.labels, ...labels, report: kind, 'report.earlier': earlier.join(' ') }),
    ),
  });
  event.status = status;
  if (!isUncredited(kind, recorded.labels[IDENTITY_LABEL]))
    await voting.run('feedback', { decision, outcome, count, tags });
  if (!voting.outage) {
    recorded.feedback[kind] = { time, value: kind };
    return;
  }
  // Taken back, so that the caller's retry is not dismissed as a repeat.
  await engine.record?.note(id, kind, undefined, false).catch(() => {});
  throw new CredenceError('STORE_UNAVAILABLE', `the report was not applied: ${voting.outage}. Send it again`);
}
