import type { Annotation } from './messages.js';

const REPORTS: Record<string, string> = {
  success: 'PASSWORD_CORRECT CORRECT_PASSWORD PASSED_TWO_FACTOR TRANSACTION_ACCEPTED AUTHORIZATION PAYMENT_CAPTURE',
  failure:
    'PASSWORD_INCORRECT INCORRECT_PASSWORD FAILED_TWO_FACTOR TRANSACTION_DECLINED AUTHORIZATION_DECLINE PAYMENT_CAPTURE_DECLINE',
  fraud: 'FRAUDULENT CHARGEBACK_FRAUD REFUND_FRAUD FRAUD_NOTIFICATION CHARGEBACK_REPRESENTMENT',
  chargeback: 'CHARGEBACK CHARGEBACK_FRAUD CHARGEBACK_DISPUTE CHARGEBACK_REPRESENTMENT',
  'chargeback-reversed': 'CHARGEBACK_REVERSE',
  'passed-two-factor': 'PASSED_TWO_FACTOR',
};

/**
 * The reports in an annotation, given those that the assessment has had. What has no word of ours is passed on under
 * its own name.
 */
export function reportsOf({ annotation, reasons, transactionEvent }: Annotation, earlier: string[]): string[] {
  // As a reason, a chargeback is of no stated kind. As an event it is for fraud, unless a reason says otherwise.
  const isForFraud = transactionEvent?.eventType === 'CHARGEBACK' && !reasons.includes('CHARGEBACK_DISPUTE');
  // What happened comes before the judgement of it.
  const names = [...reasons, isForFraud ? 'CHARGEBACK_FRAUD' : transactionEvent?.eventType, annotation].filter(
    (name): name is string => Boolean(name && !name.endsWith('UNSPECIFIED')),
  );
  const reports = new Set(
    names.flatMap((name) => {
      const known = Object.keys(REPORTS).filter((report) => REPORTS[report]?.split(' ').includes(name));
      return known.length > 0 ? known : [name.toLowerCase().replaceAll('_', '-')];
    }),
  );
  const ever = (report: string): boolean => reports.has(report) || earlier.includes(report);
  if (ever('passed-two-factor')) reports.delete('initiated-two-factor');
  // A right password is no success while a second factor is open or has failed, or in the hands of a fraudster.
  const isOpen = ever('initiated-two-factor') && !ever('passed-two-factor');
  if (isOpen || names.includes('FAILED_TWO_FACTOR') || reports.has('fraud')) reports.delete('success');
  // Spam is held against the account, and not against its card.
  if (reports.has('social-spam') && reasons.length === 1 && !transactionEvent) reports.delete('fraud');
  return [...reports];
}
