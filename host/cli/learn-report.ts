// What `credence learn` says of each action: how well the model does, and what it rests on.

import type { Lesson } from '../backtest/learn/learn.js';
import type { Quality } from '../backtest/learn/quality.js';
import { withCommas } from '../base/text.js';
import type { ModelSettings } from '../config/learned.js';
import { paint, table } from './terminal.js';

const TERMS_SHOWN = 12;

function qualityTable(before: Quality, after: Quality): string {
  const rows: [string, (quality: Quality) => string][] = [
    ['AUC', ({ auc }) => auc.toFixed(3)],
    ['caught at 1% false alarms', ({ caught }) => `${(100 * caught).toFixed(1)}%`],
    ['calibration error', ({ calibrationError }) => calibrationError.toFixed(3)],
    ['Brier score', ({ brier }) => brier.toFixed(3)],
    ['restricted: hostile, honest', ({ restricted }) => `${restricted.hostile}, ${restricted.honest}`],
    ['suspected: hostile, honest', ({ suspected }) => `${suspected.hostile}, ${suspected.honest}`],
  ];
  return table(
    ['on the later part', 'before', 'after'],
    rows.map(([name, text]) => [name, text(before), text(after)]),
  );
}

function termTable({ votes, measures, kinds }: ModelSettings): string {
  const curves = [...Object.entries(votes), ...Object.entries(measures)].map(
    ([name, points]) => [name, points.map(([, weight]) => weight)] as const,
  );
  const named = Object.entries(kinds).map(([name, all]) => [name, Object.values(all)] as const);
  const rows = [...curves, ...named]
    .map(([name, weights]) => ({ name, least: Math.min(...weights), most: Math.max(...weights) }))
    .sort((a, b) => Math.max(b.most, -b.least) - Math.max(a.most, -a.least))
    .slice(0, TERMS_SHOWN);
  return table(
    ['the largest terms', 'log-odds'],
    rows.map(({ name, least, most }) => [name, `${least.toFixed(2)} to ${most.toFixed(2)}`]),
  );
}

export function lessonText({
  action,
  fitted,
  heldOut,
  before,
  after,
  model,
  overruled = [],
  refusal,
}: Lesson): (string | false | undefined)[] {
  const loses = model && before && after && after.restricted.hostile < before.restricted.hostile;
  return [
    `${paint(action, 'bold')}: ${withCommas(fitted.honest)} honest and ${withCommas(fitted.hostile)} hostile events to fit on, and ${withCommas(heldOut.honest)} and ${withCommas(heldOut.hostile)} later ones to measure on.`,
    before && after && qualityTable(before, after),
    model && termTable(model),
    model?.flagged_only &&
      'Almost all the honest events were flagged, so the model judges only what the detections flag.',
    loses &&
      'Warning: fewer hostile events are restricted. The score is now a probability, so consider lower [thresholds].',
    overruled.length > 0 &&
      paint(
        `Warning: the model lets pass events that ${overruled.join(', ')} restricted, and will do so on every route. For one field or route, an exclusion is safer.`,
      ),
    refusal && `Nothing is learned, since ${refusal}.`,
  ];
}
