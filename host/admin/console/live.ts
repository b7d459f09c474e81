import type { Overview } from '../control.js';
import { call, type View } from './api.js';
import { duration, el, fill } from './dom.js';

export const OUTCOMES = ['restricted', 'suspected', 'accepted', 'trusted'] as const;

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

/** This host's outcomes and latency since it started. */
export function liveView(): Required<Pick<View, 'element' | 'refresh'>> {
  const element = el('section.card');
  return {
    element,
    async refresh() {
      const { outcomes, seconds } = await call<Overview>('GET', 'overview');
      fill(
        element,
        el(
          '.figures',
          el('.muted', 'This host,', el('br'), 'since it started'),
          ...OUTCOMES.toReversed().map((name) =>
            el('div', el(`span.muted.key.${name}`, name), el('b', outcomes[name])),
          ),
          el('div', el('span.muted', 'median time'), el('b', under(seconds, 0.5))),
          el('div', el('span.muted', 'p99 time'), el('b', under(seconds, 0.99))),
        ),
      );
    },
  };
}
