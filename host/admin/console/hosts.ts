import type { Status } from '../fleet.js';
import { call, known, type View } from './api.js';
import { conditionOf } from './condition.js';
import { badge, button, type Child, el, fill, table } from './dom.js';

export const NOT_KEPT =
  'A change made here reaches only this host, and a restart will undo it. Set admin.persist = true to keep changes.';

const STATE_BADGES = { applies: 'accepted', 'set aside': 'restricted', elsewhere: 'suspected' } as const;

/** The banner over every page. */
export function showTrouble(): void {
  const { stateProblem, hosts = [], otherHistories = [] } = known.status ?? {};
  const failing = hosts.filter(({ gone, failed }) => !gone && failed);
  const lines = [
    stateProblem && `Stateful detections cannot vote, so limits are off: ${stateProblem}`,
    hosts[0]?.problem && `Changes cannot be made or followed: ${hosts[0].problem}`,
    failing.length > 0 && `These hosts cannot load a change: ${failing.map(({ name }) => name).join(', ')}. See Hosts.`,
    otherHistories.length > 0 && 'Two histories of changes have met. Choose one under Hosts.',
  ].filter(Boolean);
  const banner = document.querySelector('#trouble') as HTMLElement;
  banner.hidden = lines.length === 0;
  if (banner.textContent !== lines.join('\n')) banner.textContent = lines.join('\n');
}

function conditionCell(host: Status['hosts'][number], newest: number): Child {
  const { level, text } = conditionOf(host, newest);
  if (level === 'bad')
    return el(
      'span.error',
      text.replace(/^./, (first) => first.toUpperCase()),
    );
  // A count of seconds would draw the table anew at each look.
  return badge(level === 'good' ? 'accepted' : 'suspected', host.gone ? 'gone' : text.replace(/ for \d+ s$/, ''));
}

const lines = (texts: string[]): HTMLElement => el('.mono', ...texts.map((text) => el('div', text)));

export function hostsView(): View {
  const element = el('.stack');
  let shown = '';

  function show({ persist, number: newest, hosts, history, overrides, otherHistories }: Status): void {
    const hostRows = hosts.map((host) => [
      host.name,
      host.number,
      lines(
        host.plugins.map(
          ({ ref, version, sha256, shadow }) =>
            `${ref} ${version} ${sha256.slice(0, 12)}${shadow ? `, shadow ${shadow.sha256.slice(0, 12)}` : ''}`,
        ),
      ),
      conditionCell(host, newest),
    ]);
    const back = (number: number): Child =>
      number !== newest &&
      button('button', 'Go back to this', async () => {
        if (confirm(`Put every host back to change ${number}?`)) await call('POST', `history/${number}/restore`);
      });
    const changeRows = history.map(({ number, time, host, what, plugins }, at) => {
      const changed = Object.entries(plugins).filter(([ref, hash]) => history[at + 1]?.plugins[ref] !== hash);
      return [
        number,
        new Date(time).toLocaleString(),
        what,
        lines(changed.map((pair) => pair.join(' '))),
        host,
        back(number),
      ];
    });
    const asking = (label: string, question: string, method: string, path: string): Child =>
      button('button', label, async () => {
        if (confirm(question)) await call(method, path);
      });
    const overrideRows = overrides.map(({ key, value, file, number, state }) => [
      lines([key]),
      lines([value]),
      lines([file]),
      number,
      badge(STATE_BADGES[state], state),
      asking('Drop', `Let the files decide ${key} again?`, 'DELETE', `overrides/${encodeURIComponent(key)}`),
    ]);
    const otherRows = otherHistories.map(({ id, number, time, what, host }) => [
      number,
      new Date(time).toLocaleString(),
      what,
      host,
      asking('Take it', 'Put every host on this other history?', 'POST', `histories/${id}/take`),
      asking('Forget it', 'Forget this other history?', 'DELETE', `histories/${id}`),
    ]);
    const card = (title: string, content: Child): HTMLElement =>
      el('section.card', el('h2', title), el('.scroll', content));
    const parts = [
      card('Hosts', table('table', ['Host', '#Change', 'Plugins', 'State'], hostRows)),
      ...(otherRows.length > 0
        ? [card('Other histories', table('table', ['#Last change', 'When', 'What', 'Through', '', ''], otherRows))]
        : []),
      ...(overrideRows.length > 0
        ? [card('Overrides', table('table', ['Key', 'Value', 'In the files', '#Change', 'Here', ''], overrideRows))]
        : []),
      card(
        'History',
        persist
          ? table(
              'table',
              ['#Change', 'When', 'What', 'New versions', 'Through', ''],
              [...changeRows, [0, '', 'the files alone', '', '', back(0)]],
            )
          : el('p', NOT_KEPT),
      ),
    ];
    // Redrawing the same would take the focus from under the keyboard.
    const text = parts.map(({ textContent }) => textContent).join();
    if (text !== shown) fill(element, ...parts);
    shown = text;
  }

  return { element, refresh: async () => known.status && show(known.status) };
}
