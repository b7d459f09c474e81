import type { History, Leader, Span } from '../../record/history.js';
import { call, type View } from './api.js';
import { button, el, fill, keepingFocus, moment, onChange, sized, withAttributes } from './dom.js';
import { OUTCOMES } from './live.js';

/** For a large record. A small one is read at each refresh. */
const REFRESH_MS: Record<Span, number> = { hour: 5000, day: 30_000, week: 60_000 };
const SMALL = 500;
const TITLES = { clients: 'Clients', paths: 'Paths', detections: 'Detections' };
const STEPS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

type Bar = History['bars'][number];

/** Where to look in the record. */
export interface Focus {
  text: string;
  /** The id before which to start, and its time. */
  until?: { before: string; time: number };
}

const totalOf = ({ outcomes }: Bar): number => OUTCOMES.reduce((sum, name) => sum + outcomes[name], 0);

/** The chart is one stop for the Tab key, and the arrows move within it. */
function moveWithin(chart: HTMLElement): void {
  const bars = [...chart.querySelectorAll('button')];
  chart.addEventListener('focusin', ({ target }) => {
    for (const bar of bars) bar.tabIndex = bar === target ? 0 : -1;
  });
  chart.addEventListener('keydown', (event) => {
    const step = STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    bars[Math.max(0, Math.min(bars.length - 1, bars.indexOf(event.target as HTMLButtonElement) + step))]?.focus();
  });
  for (const bar of bars) bar.tabIndex = bar === bars.at(-1) ? 0 : -1;
}

/** What the record holds of the last hour, day or week. Each part of it leads to its verdicts. */
export function historyView(look: (focus: Focus) => Promise<unknown>): Required<Pick<View, 'element' | 'refresh'>> {
  const content = el('.stack');
  let span: Span = 'day';
  let [dueAt, asked] = [0, 0];

  function untilEndOf(bar: Bar | undefined, { bars, barMs }: History): Focus['until'] {
    return bar && bar !== bars.at(-1) ? { before: bar.before, time: bar.time + barMs } : undefined;
  }

  function barView(bar: Bar, history: History, most: number): HTMLElement {
    const present = OUTCOMES.filter((name) => bar.outcomes[name] > 0);
    const counts = present.map((name) => `${bar.outcomes[name].toLocaleString('en')} ${name}`).join(', ');
    const title = `${moment(bar.time)} to ${moment(bar.time + history.barMs)}: ${counts}`;
    if (present.length === 0) return el('div');
    const element = button('button', '', () => look({ text: '', until: untilEndOf(bar, history) }));
    fill(element, ...present.map((name) => sized(el(`span.${name}`), 'height', bar.outcomes[name] / most)));
    return withAttributes(element, { title, 'aria-label': title, 'data-key': `bar ${bar.time}` });
  }

  function leadersView(kind: keyof typeof TITLES, history: History): HTMLElement {
    const row = ({ name, count, before }: Leader): HTMLElement => {
      const until = untilEndOf(
        history.bars.find((bar) => bar.before === before),
        history,
      );
      const element = button('button.leader', '', () => look({ text: name, until }));
      fill(element, el('span.mono', name), el('span.number', count));
      return withAttributes(element, { title: name, 'data-key': `${kind} ${name}` });
    };
    return withAttributes(el('div', el('h3', TITLES[kind]), ...history.leaders[kind].map(row)), {
      role: 'group',
      'aria-label': TITLES[kind],
    });
  }

  const show = onChange((history: History) => {
    const { bars, isEstimate, leaders } = history;
    const most = Math.max(...bars.map(totalOf));
    const chart = withAttributes(el('.chart', ...bars.map((bar) => barView(bar, history, most))), {
      role: 'toolbar',
      'aria-label': 'Verdicts over time',
    });
    moveWithin(chart);
    const ticks = [0, 0.25, 0.5, 0.75].map((share) => el('span', moment((bars[bars.length * share] as Bar).time)));
    const kinds = Object.keys(TITLES) as (keyof typeof TITLES)[];
    const caption = `The highest bar is ${most.toLocaleString('en')}.${isEstimate ? ' Counts are estimated from a sample.' : ''}`;
    keepingFocus(content, () =>
      fill(
        content,
        el(
          'div',
          el('small.muted', most > 0 ? caption : 'Nothing was recorded in this time.'),
          chart,
          el('small.ticks.muted', ...ticks),
        ),
        leaders.paths.length > 0 && el('.leaders', ...kinds.map((kind) => leadersView(kind, history))),
      ),
    );
  });

  async function load(): Promise<void> {
    const turn = ++asked;
    for (const one of spans) withAttributes(one, { 'aria-pressed': one.textContent?.toLowerCase() === span });
    const history = await call<History>('GET', `overview/${span}`);
    if (turn !== asked) return;
    dueAt =
      performance.now() + (history.bars.reduce((sum, bar) => sum + totalOf(bar), 0) > SMALL ? REFRESH_MS[span] : 0);
    show(history);
  }

  const spans = (['Hour', 'Day', 'Week'] as const).map((name) =>
    button('button', name, () => {
      span = name.toLowerCase() as Span;
      return load();
    }),
  );
  return {
    element: el('section.card', el('.row.spread', el('h2', 'Recorded verdicts'), el('.row', ...spans)), content),
    refresh: async () => performance.now() >= dueAt && load(),
  };
}
