import type { Thresholds } from '../../../common/decision/mass.js';
import type { Vote } from '../../judge/types.js';
import type { Recorded } from '../../record/record.js';
import type { Summary } from '../../record/summary.js';
import { badge, type Child, duration, el, facts, link, moment, sized, table, withAttributes } from './dom.js';

function scale(score: number, { trust, suspicious, restrict }: Thresholds): HTMLElement {
  const zones = {
    trusted: trust,
    accepted: suspicious - trust,
    suspected: restrict - suspicious,
    restricted: 1 - restrict,
  };
  const element = el(
    '.scale',
    ...Object.entries(zones).map(([name, share]) => sized(el(`span.${name}`), 'width', share)),
    ...[trust, suspicious, restrict].map((value) => sized(el('small', String(value)), 'left', value)),
    sized(el('b', score.toFixed(2)), 'left', score),
  );
  return withAttributes(element, {
    role: 'img',
    'aria-label': `Score ${score.toFixed(2)}. Suspected from ${suspicious}, restricted from ${restrict}`,
  });
}

function voteBar({ plugin, detection, decision, weight, tags, evidence = [], error }: Vote): HTMLElement {
  const parts = (['accepted', 'unknown', 'restricted'] as const).map((side) => [side, decision[side]] as const);
  const numbers = parts.map(([, mass]) => mass.toFixed(2)).join(' / ');
  const bar = el('.mass', ...parts.map(([side, mass]) => sized(el(`span.${side}`), 'width', mass)));
  return el(
    '.vote',
    el(
      '.row.spread',
      el('b', `${plugin}/${detection}`),
      el('span.muted', weight === 1 ? numbers : `${numbers} × ${weight}`),
    ),
    withAttributes(bar, { role: 'img', 'aria-label': `accept / unknown / restrict: ${numbers}` }),
    tags.length > 0 && el('.row', ...tags.map((tag) => el('span.tag', tag))),
    ...evidence.map(({ field, excerpt }) =>
      el('p.evidence.mono', el('b', field), excerpt !== undefined && el('span', excerpt)),
    ),
    error && el('p.error', error),
  );
}

type Listed = Pick<Recorded, 'id' | 'time' | 'outcome' | 'client' | 'method' | 'path' | 'action'>;

/** A line for each verdict, which leads to it. */
export function verdictTable(verdicts: Listed[]): HTMLTableElement {
  const rows = verdicts.map(({ id, time, outcome, client = '', method, path, action }) => [
    el('span.muted', moment(time, true)),
    badge(outcome),
    el('span.mono', client),
    link(`#/verdicts/${id}`, el('span.mono', path === undefined ? action : `${method} ${path}`)),
  ]);
  return table('table.verdicts', ['Time', 'Outcome', 'Client', 'Request'], rows);
}

/** One verdict, opened up. */
export function verdictDetails(verdict: Summary & Partial<Recorded>, actions: Child[] = [], offer?: Child): Child[] {
  const {
    outcome,
    blocked,
    score,
    thresholds,
    votes = [],
    count = 0,
    method,
    host = '',
    path,
    query,
    action,
    time,
  } = verdict;
  const legend = Object.entries({ accepted: 'accept', unknown: 'unknown', restricted: 'restrict' }).map(
    ([side, text]) => el(`span.key.${side}`, text),
  );
  const reports = Object.keys(verdict.feedback ?? {}).filter((kind) => kind !== 'review');
  return [
    el(
      '.row.spread',
      el(
        '.row',
        badge(outcome),
        el('span.muted', blocked ? 'blocked' : outcome === 'restricted' ? 'observed only' : 'let through'),
      ),
      el('.row', ...actions),
    ),
    el('p.mono', path === undefined ? action : `${method} ${host}${path}`),
    offer,
    thresholds && scale(score, thresholds),
    el('.row.spread', el('h3', 'Votes'), el('small.row.muted', ...legend)),
    ...votes.map(voteBar),
    el(
      'p.muted',
      votes.length > 0 ? `${Math.max(0, count - votes.length)} others abstained.` : 'No detection had anything to say.',
    ),
    facts([
      ['Request id', time === undefined ? undefined : verdict.id],
      ['Time', time && new Date(time).toLocaleString()],
      ['Client', verdict.client],
      ['User agent', verdict.agent],
      ['Parameters', query?.replaceAll('&', ', ')],
      ['Body seen', verdict.body],
      ['Status', verdict.status?.toString()],
      ['Judged in', duration(verdict.ms / 1000)],
      ['Conflict', verdict.conflict === null ? 'total' : verdict.conflict ? verdict.conflict.toFixed(2) : undefined],
      ['Tenant', verdict.tenant],
      ['Reported', reports.join(', ')],
      ...Object.entries(verdict.labels ?? {}),
      [
        'Versions',
        Object.entries(verdict.plugins ?? {})
          .map((entry) => entry.join(' '))
          .join(', '),
      ],
    ]),
  ];
}
