import { combine } from '../../../common/decision/combine.js';
import { isFlagged, outcome, score, weight } from '../../../common/decision/mass.js';
import type { ModelSettings } from '../../config/learned.js';
import { Model } from '../../judge/learned.js';
import type { Example } from './examples.js';
import { aboveChance, type Quality, qualityOf, type Scored } from './quality.js';
import { type Fitting, fit, LEAST_SEEN } from './terms.js';

const FITTED_SHARE = 0.75;
/** Of each outcome, in the later part. */
const LEAST_HELD_OUT = 10;
/** In standard errors. Labels that mean nothing get this far about once in 150 times. */
const CLEARLY = 2.5;
/** A gain is more AUC, or a larger catch that costs next to none. */
const GAIN = { auc: 0.002, caught: 0.02, aucLost: 0.005 };

interface Counts {
  honest: number;
  hostile: number;
}

/** What came of one action's examples. It has either a `model` or a `refusal`. */
export interface Lesson {
  action: string;
  fitted: Counts;
  heldOut: Counts;
  before?: Quality;
  after?: Quality;
  model?: ModelSettings;
  refusal?: string;
}

function countsOf(examples: Example[]): Counts {
  const hostile = examples.filter((example) => example.hostile).length;
  return { honest: examples.length - hostile, hostile };
}

function refusalOf(before: Quality, after: Quality, { honest, hostile }: Counts): string | undefined {
  if (aboveChance(after.auc, honest, hostile) < CLEARLY)
    return 'there is no gain: on the later part, the model does no better than chance might';
  const more = after.auc - before.auc;
  const gains = more >= GAIN.auc || (after.caught - before.caught >= GAIN.caught && more > -GAIN.aucLost);
  return gains ? undefined : 'there is no gain: on the later part, the present config does as well';
}

/** Fits a model on the earlier examples, and scores the later ones with it, as a host would. */
export function learnFrom(action: string, inTimeOrder: Example[], fitting: Fitting): Lesson {
  const split = Math.round(inTimeOrder.length * FITTED_SHARE);
  const [earlier, later] = [inTimeOrder.slice(0, split), inTimeOrder.slice(split)];
  const [fitted, heldOut] = [countsOf(earlier), countsOf(later)];
  if (
    Math.min(fitted.honest, fitted.hostile) < LEAST_SEEN ||
    Math.min(heldOut.honest, heldOut.hostile) < LEAST_HELD_OUT
  ) {
    const refusal = `there are too few outcomes. It takes ${LEAST_SEEN} of each kind in the earlier three quarters, and ${LEAST_HELD_OUT} in the rest`;
    return { action, fitted, heldOut, refusal };
  }

  const { thresholds } = fitting;
  const scored = (votes: Example['votes'], hostile: boolean): Scored => {
    const decision = combine(votes.map((vote) => weight(vote.decision, vote.weight)));
    return { score: score(decision), outcome: outcome(decision, thresholds), hostile };
  };
  // Marks in the console are on flagged requests, and say nothing of the others.
  const unflagged = earlier.filter(({ votes, hostile }) => !hostile && !isFlagged(scored(votes, hostile).outcome));
  const settings = fit(earlier, unflagged.length < LEAST_SEEN, fitting);
  const model = new Model(settings);
  const before = qualityOf(later);
  const after = qualityOf(
    later.map(({ votes, measures, hostile }) =>
      scored([...votes, ...(model.judge(votes, measures, thresholds)?.votes ?? [])], hostile),
    ),
  );
  const refusal = refusalOf(before, after, heldOut);
  return { action, fitted, heldOut, before, after, ...(refusal ? { refusal } : { model: settings }) };
}
