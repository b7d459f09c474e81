import type { Overview } from '../control.js';
import { call, type View } from './api.js';
import { duration, el, fill, sized } from './dom.js';

const OUTCOMES = ['restricted', 'suspected', 'accepted', 'trusted'] as const;
const BARS = 60;

/** The bound of the histogram's bucket in which a share of the verdicts is reached. */
function under({ bounds, counts }: Overview['seconds'], share: number): string {
  const total = counts.reduce((sum, count) => sum + count);
  let seen = 0;
  const at = counts.findIndex((count) => {
    seen += count;
    return seen >= total * share;
  });
  return total === 0 ? '–' : at < bounds.length ? `< ${duration(bounds[at] as number)}` : '> 1 s';
}

/** Outcomes and latency since the start, and a bar for each refresh. */
export function liveView(): Required<Pick<View, 'element' | 'refresh'>> {
  const element = el('section.card');
  const history: Overview['outcomes'][] = [];
  return {
    element,
    async refresh() {
      const { outcomes, seconds } = await call<Overview>('GET', 'overview');
      if (history.push(outcomes) > BARS + 1) history.shift();
      const steps = history
        .slice(1)
        .map((now, at) => OUTCOMES.map((name) => Math.max(0, now[name] - (history[at]?.[name] ?? 0))));
      const most = Math.max(1, ...steps.map((step) => step.reduce((sum, count) => sum + count)));
      const bars = steps.map((step) =>
        el('div', ...step.map((count, at) => count > 0 && sized(el(`span.${OUTCOMES[at]}`), 'height', count / most))),
      );
      fill(
        element,
        el(
          '.figures',
          ...OUTCOMES.toReversed().map((name) =>
            el('div', el(`span.muted.key.${name}`, name), el('b', outcomes[name])),
          ),
          el('div', el('span.muted', 'median time'), el('b', under(seconds, 0.5))),
          el('div', el('span.muted', 'p99 time'), el('b', under(seconds, 0.99))),
        ),
        el(
          'div',
          el('.chart', ...bars),
          el('small.row.spread.muted', el('span', 'up to 2 minutes, since this page opened'), el('span', 'now')),
        ),
      );
    },
  };
}
