import { conflict } from '../../../common/decision/combine.js';
import { isFlagged, score } from '../../../common/decision/mass.js';
import type { Verdict, Vote } from '../../judge/types.js';
import { weighted } from '../../judge/verdict.js';
import type { Subject } from '../backend.js';
import { fused, objections, opinions, rounded, tagged } from '../votes.js';
import { fraudChance } from './fraud-chance.js';
import type { RecaptchaEvent } from './messages.js';
import type { TokenCheck } from './tokens.js';

const REASON_TAGS: Record<string, string[]> = {
  AUTOMATION: ['automation', 'scanner', 'bot'],
  UNEXPECTED_ENVIRONMENT: ['unexpected-environment', 'unrecognized-device'],
  TOO_MUCH_TRAFFIC: ['too-much-traffic', 'rate-limit'],
  UNEXPECTED_USAGE_PATTERNS: ['unusual-pattern'],
  SUSPECTED_CARDING: ['card-testing'],
  SUSPECTED_CHARGEBACK: ['chargeback-history'],
};
/** About what two votes of 0.63 on opposite sides give. */
const HIGH_CONFLICT = 0.5;

/** Action names are the site's own. An account's event that is named like nothing else is not taken for a sign-in. */
function actionOf(event: RecaptchaEvent, token: TokenCheck): string {
  const name = event.expectedAction ?? token.properties.action;
  if (event.transactionData && event.fraudPrevention !== 'DISABLED') return 'payment';
  if (name === undefined) return event.hashedAccountId ? 'sign-in' : 'assess';
  const words = name.replace(/(?<=[a-z])(?=[A-Z])|[^A-Za-z]+/g, ' ').toLowerCase();
  if (/sign ?up\b|\b(?:register|registration|create ?account)\b/.test(words)) return 'sign-up';
  return /(?:log|sign)[io]n\b|\b(?:log|sign) ?[io]n(?:\b|form|page)/.test(words) ? 'sign-in' : 'assess';
}

export function subjectOf(
  tenant: string,
  event: RecaptchaEvent,
  token: TokenCheck,
  leaked: boolean | undefined,
): Subject {
  const payment = event.transactionData;
  const { user, billingAddress, shippingAddress } = payment ?? {};
  // Four digits alone are shared by many cards, so without a BIN they name one only among this payer's.
  const issuer = payment?.cardBin ?? event.hashedAccountId ?? user?.accountId ?? event.userIpAddress;
  const labels = {
    'user.id': event.hashedAccountId ?? user?.accountId,
    'user.email': user?.email,
    'user.created': user?.creationMs === '0' ? undefined : user?.creationMs,
    'auth.leaked': leaked || undefined,
    'token.problem': token.problem,
    'token.action': token.properties.action,
    'txn.id': payment?.transactionId,
    'txn.method': payment?.paymentMethod,
    'txn.card': issuer && payment?.cardLastFour && `${issuer}-${payment.cardLastFour}`,
    'txn.value': payment?.value,
    'txn.currency': payment?.currencyCode,
    'txn.billing.country': billingAddress?.regionCode,
    'txn.shipping.country': shippingAddress?.regionCode,
    'txn.avs': payment?.gatewayInfo?.avsResponseCode,
    'txn.response': payment?.gatewayInfo?.gatewayResponseCode,
    'txn.cvv': payment?.gatewayInfo?.cvvResponseCode,
  };
  return { action: actionOf(event, token), tenant, ip: event.userIpAddress, agent: event.userAgent, labels };
}

function accountLabels(verdict: Verdict, action: string): string[] {
  // A token's fault says nothing of the account.
  const isAboutAccount = objections(verdict).some(({ tags }) => !tags.some((tag) => tag.startsWith('token:')));
  const isSuspicious = isFlagged(verdict.outcome) && isAboutAccount;
  const labels = {
    PROFILE_MATCH: tagged(opinions(verdict), 'known-profile').length > 0,
    SUSPICIOUS_LOGIN_ACTIVITY: isSuspicious && action === 'sign-in',
    SUSPICIOUS_ACCOUNT_CREATION: isSuspicious && action === 'sign-up',
    RELATED_ACCOUNTS_NUMBER_HIGH: tagged(objections(verdict), 'related-accounts').length > 0,
  };
  return Object.entries(labels).flatMap(([label, holds]) => (holds ? [label] : []));
}

/** The fields of an Assessment that come from the votes. A risk on which nothing voted is left out. */
export function findingsOf(verdict: Verdict, { action, labels }: Subject, isNewSite: boolean): object {
  const scored = (votes: Vote[], field: 'risk' | 'trust'): object | undefined => {
    const decision = fused(votes);
    return decision && { [field]: rounded(field === 'risk' ? score(decision) : 1 - score(decision), 6) };
  };
  const reasons = Object.keys(REASON_TAGS).filter(
    (reason) => tagged(objections(verdict), ...(REASON_TAGS[reason] as string[])).length > 0,
  );
  const disagreement = conflict(opinions(verdict).map(weighted));
  const isShaky = isNewSite || disagreement > HIGH_CONFLICT || verdict.votes.some(({ error }) => error);
  const payment = {
    transactionRisk: rounded(fraudChance(verdict), 6),
    stolenInstrumentVerdict: scored(tagged(opinions(verdict), 'stolen-instrument'), 'risk'),
    cardTestingVerdict: scored(tagged(opinions(verdict), 'card-testing'), 'risk'),
    behavioralTrustVerdict: scored(tagged(opinions(verdict), 'known-profile'), 'trust'),
  };
  return {
    score: rounded(1 - verdict.score, 6),
    reasons: isShaky ? [...reasons, 'LOW_CONFIDENCE_SCORE'] : reasons,
    accountDefenderAssessment:
      labels['user.id'] || labels['user.email'] ? { labels: accountLabels(verdict, action) } : undefined,
    fraudPreventionAssessment: action === 'payment' ? payment : undefined,
  };
}
