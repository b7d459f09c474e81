import type { Labels } from 'credence/guest';

export const REPORTS = ['label:report', 'label:report.earlier'] as const;

/** What was reported of this same event before. */
export function earlierReports(labels: Labels<(typeof REPORTS)[number]>): string[] {
  return (labels.get('report.earlier') ?? '').split(' ');
}
