import { combine } from '../../../common/decision/combine.js';
import { isFlagged, type Outcome, outcome, score } from '../../../common/decision/mass.js';
import type { ModelSettings } from '../../config/learned.js';
import { Model } from '../../judge/learned.js';
import { nameOf, pull, weighted } from '../../judge/verdict.js';
import type { Example } from './examples.js';
import { aboveChance, type Quality, qualityOf, type Scored } from './quality.js';
import { type Fitting, fit, LEAST_SEEN } from './terms.js';

const FITTED_SHARE = 0.75;
/** Of each outcome, in the later part. */
const LEAST_HELD_OUT = 10;
/** In standard errors. Labels that mean nothing get this far about once in 150 times. */
const CLEARLY = 2.5;
/** A gain is more AUC. So is a larger catch, or fewer wrong outcomes by a share and a number, at next to no cost in AUC. */
const GAIN = { auc: 0.002, caught: 0.02, wrongShare: 0.25, wrong: 10, aucLost: 0.005 };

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
  /** The detections behind later events that were restricted, and that the model lets pass. */
  overruled?: string[];
  refusal?: string;
}

function countsOf(examples: Example[]): Counts {
  const hostile = examples.filter((example) => example.hostile).length;
  return { honest: examples.length - hostile, hostile };
}

/** Why the model is not worth writing, if it is not. */
export function refusalOf(before: Quality, after: Quality, { honest, hostile }: Counts): string | undefined {
  if (aboveChance(after.auc, honest, hostile) < CLEARLY)
    return 'there is no gain: on the later part, the model does no better than chance might';
  const more = after.auc - before.auc;
  const wrongIn = ({ restricted, suspected }: Quality): number =>
    restricted.honest + suspected.honest + hostile - restricted.hostile - suspected.hostile;
  const mended = wrongIn(before) - wrongIn(after);
  const isSharper =
    after.caught - before.caught >= GAIN.caught || mended >= Math.max(GAIN.wrong, GAIN.wrongShare * wrongIn(before));
  const gains = more >= GAIN.auc || (isSharper && more > -GAIN.aucLost);
  return gains
    ? undefined
    : 'there is no gain: on the later part, the present config ranks and flags the events as well';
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
    const decision = combine(votes.map(weighted));
    return { score: score(decision), outcome: outcome(decision, thresholds), hostile };
  };
  // Marks in the console are on flagged requests, and say nothing of the others.
  const unflagged = earlier.filter(({ votes, hostile }) => !hostile && !isFlagged(scored(votes, hostile).outcome));
  const settings = fit(earlier, unflagged.length < LEAST_SEEN, fitting);
  const model = new Model(settings);
  const before = qualityOf(later);
  const rescored = later.map(({ votes, measures, hostile }) =>
    scored([...votes, ...(model.judge(votes, measures, thresholds)?.votes ?? [])], hostile),
  );
  const after = qualityOf(rescored);
  const freed = later.filter(
    (example, at) => example.outcome === 'restricted' && !isFlagged(rescored[at]?.outcome as Outcome),
  );
  const overruled = [
    ...new Set(
      freed.flatMap(({ votes }) =>
        votes
          .toSorted((a, b) => pull(b) - pull(a))
          .slice(0, 1)
          .map(nameOf),
      ),
    ),
  ];
  const refusal = refusalOf(before, after, heldOut);
  return { action, fitted, heldOut, before, after, ...(refusal ? { refusal } : { model: settings, overruled }) };
}
