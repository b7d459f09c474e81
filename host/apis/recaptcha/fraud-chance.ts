import { evidenceOf, logistic, UNSEEN } from '../../judge/learned.js';
import type { Verdict, Vote } from '../../judge/types.js';
import { nameOf } from '../../judge/verdict.js';
import { learnedVotes, opinions } from '../votes.js';

/** With no model, a payment of which nothing is known is taken for fraud once in a hundred. */
const USUAL_LOG_ODDS = Math.log(1 / 99);

/** Servers often assess a payment with no token, so its lack says nothing of fraud. */
const counts = ({ tags }: Vote): boolean => !tags.includes('token:missing');
/** Certainty on both sides says nothing. */
const sumOf = (votes: Vote[]): number => votes.reduce((sum, vote) => sum + evidenceOf(vote), 0) || 0;

/** About 0.1 where these votes would suspect a payment, and 0.9 where they would restrict it. */
function estimate(votes: readonly Vote[]): number {
  const evidence = sumOf(votes.filter(counts));
  return logistic(USUAL_LOG_ODDS + (evidence > 0 ? 4 * Math.asinh(3 * evidence) : evidence));
}

/** The chance that a payment is fraud. A learned model knows it best, except from votes that it never met. */
export function fraudChance(verdict: Verdict): number {
  const [own, learned] = [opinions(verdict), learnedVotes(verdict)];
  if (learned.length === 0) return estimate(own);
  const lift = learned.find(({ detection }) => detection === UNSEEN);
  const unseen = own.filter((vote) => lift?.tags.includes(nameOf(vote)));
  const modelled = [...own, ...learned].filter((vote) => vote !== lift && (counts(vote) || !unseen.includes(vote)));
  return Math.max(logistic(sumOf(modelled)), unseen.some(counts) ? estimate(unseen) : 0);
}
