import { isFlagged } from '../../common/decision/mass.js';
import type { Settings } from '../config/schema.js';
import { standingReports } from '../record/feedback.js';
import { Log } from '../record/log.js';
import { type Recorded, VerdictRecord } from '../record/record.js';
import { openStore } from '../store/open.js';

/** Reads the live record, newest first, and writes nothing to it. */
export async function readRecord(settings: Settings, take: (recorded: Recorded) => void): Promise<void> {
  const log = new Log();
  const store = await openStore(settings, log);
  const record = new VerdictRecord(store.records as NonNullable<typeof store.records>, log, () => settings.record);
  await record.close();
  try {
    for (let before: string | undefined = 'g'; before; ) {
      const page = await record.search({ before, limit: 1000 });
      for (const recorded of page.records) take(recorded);
      before = page.next;
    }
  } finally {
    await store.close();
  }
}

/** What the feedback on a verdict says of it. An operator's review comes first. A right password proves nothing. */
export function hostilityOf(recorded: Recorded): boolean | undefined {
  const { feedback, outcome } = recorded;
  if (feedback.review) return (feedback.review.value === 'right') === isFlagged(outcome);
  const last = standingReports(recorded).findLast((report) => ['fraud', 'chargeback', 'legitimate'].includes(report));
  return last === undefined ? undefined : last !== 'legitimate';
}
