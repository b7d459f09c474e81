import { OUTCOMES, type Outcome, outcome, type Thresholds } from '../../../common/decision/mass.js';
import { printable, withCommas } from '../../base/text.js';
import type { Group } from './changes.js';
import { type Suggestion, suggestionText } from './profiles.js';
import type { Totals } from './replay.js';
import type { Findings } from './report.js';

export type Result = Totals & Findings & { profiles: Suggestion[]; against?: { changed: number; groups: Group[] } };

const [WIDTH, HEIGHT, LEFT, BOTTOM] = [800, 190, 56, 22];
const LISTED = 100;

const STYLE = `
  :root { color-scheme: light dark; --trusted: #2b7bba; --accepted: #2f9268; --suspected: #c98400; --restricted: #d3402f }
  body { font: 15px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
  h2 { margin: 2rem 0 .25rem; font-size: 1.1rem } h3 { font-size: 1rem } p { margin: .25rem 0; opacity: .8 }
  table { border-collapse: collapse; width: 100% } th, td { padding: .3rem .6rem .3rem 0; text-align: left; border-bottom: 1px solid #8884 }
  td { overflow-wrap: anywhere } .n { text-align: right; font-variant-numeric: tabular-nums }
  svg { width: 100% } text { font-size: 12px; fill: currentColor } line { stroke: #8886 }
  ${OUTCOMES.map((name) => `.${name} { fill: var(--${name}); color: var(--${name}) }`).join(' ')}`;

const safe = (text: string): string => printable(text).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

function table(headings: string[], rows: (string | number)[][]): string {
  const align = (column: number): string => (typeof rows[0]?.[column] === 'number' ? ' class="n"' : '');
  const cells = (tag: string, row: (string | number)[]): string =>
    `<tr>${row.map((cell, column) => `<${tag}${align(column)}>${typeof cell === 'number' ? withCommas(cell) : safe(cell)}`).join('')}`;
  return rows.length > 0
    ? `<table>${cells('th', headings)}${rows.map((row) => cells('td', row)).join('')}</table>`
    : '<p>None.';
}

interface Bar {
  /** Its place and width, from 0 to 1. */
  at: number;
  width: number;
  title: string;
  parts: [Outcome, number][];
}

/** Stacked bars. `scale` maps a count to a height from 0 to 1. */
function chart(
  label: string,
  bars: Bar[],
  ticks: number[],
  scale: (count: number) => number,
  marks: [number, string][],
): string {
  const [plotWidth, floor] = [WIDTH - LEFT, HEIGHT - BOTTOM];
  const y = (count: number): number => floor - scale(count) * (floor - 8);
  const grid = ticks.map(
    (tick) =>
      `<line x1="${LEFT}" x2="${WIDTH}" y1="${y(tick)}" y2="${y(tick)}"/><text x="${LEFT - 6}" y="${y(tick) + 4}" text-anchor="end">${withCommas(tick)}</text>`,
  );
  const shapes = bars.flatMap(({ at, width, title, parts }) => {
    let below = 0;
    return parts
      .filter(([, count]) => count > 0)
      .map(([name, count]) => {
        const height = Math.max(1.5, y(below) - y(below + count));
        const top = y(below) - height;
        below += count;
        const place = `x="${LEFT + at * plotWidth}" width="${Math.max(1, width * plotWidth - 1)}" y="${top}" height="${height}"`;
        return `<rect class="${name}" ${place}><title>${title}: ${withCommas(count)} ${name}</title></rect>`;
      });
  });
  const axis = marks.map(
    ([at, text]) =>
      `<text x="${LEFT + at * plotWidth}" y="${HEIGHT - 4}" text-anchor="${at === 0 ? 'start' : at === 1 ? 'end' : 'middle'}">${text}</text>`,
  );
  return `<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label}">${[...grid, ...shapes, ...axis].join('')}</svg>`;
}

function distribution(scores: number[], thresholds: Thresholds): string {
  const decades = Math.max(1, Math.ceil(Math.log10(Math.max(...scores, 1))));
  const bars = scores.map((count, bin): Bar => {
    const [at, width] = [bin / scores.length, 1 / scores.length];
    const middle = at + width / 2;
    const name = outcome({ accepted: 1 - middle, restricted: middle, unknown: 0 }, thresholds);
    return { at, width, title: `${at.toFixed(2)} to ${(at + width).toFixed(2)}`, parts: [[name, count]] };
  });
  const { trust, suspicious, restrict } = thresholds;
  const marks: [number, string][] = [
    [0, '0'],
    [trust, `trust ${trust}`],
    [suspicious, `suspicious ${suspicious}`],
    [restrict, `restrict ${restrict}`],
    [1, '1'],
  ];
  const ticks = [0, ...Array.from({ length: decades }, (_, power) => 10 ** (power + 1))];
  return chart(
    'Requests by score',
    bars,
    ticks,
    (count) => Math.log10(count + 1) / Math.log10(10 ** decades + 1),
    marks,
  );
}

function timeline({ periods, periodMs }: Findings['timeline']): string {
  const first = periods[0]?.start ?? 0;
  const span = (periods.at(-1)?.start ?? 0) + periodMs - first;
  const most = Math.max(1, ...periods.map((period) => OUTCOMES.reduce((sum, name) => sum + period[name], 0)));
  const when = (time: number): string => new Date(time).toISOString().slice(0, 19).replace('T', ' ');
  const bars = periods.map(
    (period): Bar => ({
      at: (period.start - first) / span,
      width: periodMs / span,
      title: when(period.start),
      parts: OUTCOMES.toReversed().map((name) => [name, period[name]]),
    }),
  );
  return chart('Requests over time', bars, [0, most], (count) => count / most, [
    [0, when(first)],
    [1, `${when(first + span)} UTC`],
  ]);
}

function changes({ changed, groups }: NonNullable<Result['against']>): string {
  const sections = groups.map(({ cause, count, requests }) => {
    const rows = requests
      .slice(0, LISTED)
      .map(({ file, line, request, from, to }) => [`${file}:${line}`, request, from, to]);
    return `<h3>${safe(cause)}: ${withCommas(count)}${count > LISTED ? `, of which the first ${LISTED}` : ''}</h3>${table(['line', 'request', 'now', 'would be'], rows)}`;
  });
  return `<h2>${withCommas(changed)} outcomes would change</h2>${sections.join('')}`;
}

/** One page with no script, and nothing from outside. */
export function htmlReport(result: Result, files: string[], thresholds: Thresholds): string {
  const { requests, skipped, outcomes, detections, places, clients, skips, against } = result;
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Credence replay</title><style>${STYLE}</style>
<h1>Credence replay</h1><p>${safe(files.join(', '))}: ${withCommas(requests)} requests, ${withCommas(skipped)} lines skipped
<p>${OUTCOMES.map((name) => `<b class="${name}">■</b> ${withCommas(outcomes[name])} ${name}`).join(' &nbsp; ')}
${result.profiles.map((profile) => `<p>${safe(suggestionText(profile))}`).join('')}
${against ? changes(against) : ''}
<h2>Score distribution</h2><p>Requests by score, on a logarithmic scale.</p>${distribution(result.scores, thresholds)}
<h2>Timeline</h2><p>Requests in each ${withCommas(result.timeline.periodMs / 1000)} s.</p>${timeline(result.timeline)}
<h2>Detections</h2>${table(
    ['detection', 'votes', 'suspected', 'restricted', 'errors'],
    detections.map((row) => [row.detection, row.requests, row.suspected, row.restricted, row.errors]),
  )}
<h2>Top places</h2>${table(
    ['place', 'detection', 'first match', 'suspected', 'restricted'],
    places.map((row) => [row.place, row.detection, row.excerpt ?? '', row.suspected, row.restricted]),
  )}
<h2>Top clients</h2>${table(
    ['client', 'requests', 'suspected', 'restricted'],
    clients.map((row) => [row.client, row.requests, row.suspected, row.restricted]),
  )}
<h2>Skipped lines</h2>${table(
    ['reason', 'first at', 'lines'],
    skips.map(({ reason, count, lines: [at] }) => [reason, `${at?.file}:${at?.line}`, count]),
  )}
`;
}
