import { defineDetection, option } from 'credence/guest';
import { MINUTE, pastLimit } from '../shared/evidence.js';

/** A page with broken images is the site's fault, not the visitor's. */
const ASSETS = '.png .jpg .jpeg .gif .svg .webp .avif .ico .css .map .woff .ttf /image /img/'.split(' ');
/** Sync clients ask with these whether each of their files is there. */
const DAV_METHODS = ['PROPFIND', 'PROPPATCH', 'REPORT', 'MKCOL', 'MOVE', 'COPY', 'DELETE', 'LOCK', 'UNLOCK'];
/** A segment that is a number, a UUID or a hash, as in one route's records. */
const ID = /\/(?:\d+|(?=[a-f-]*\d)[0-9a-f-]{12,})(?=[/.]|$)/gi;

const MISSED = { statuses: [404], lacks: { path: ASSETS }, differs: { method: DAV_METHODS } };

const limits = (limit: number) => ({
  limit: option.number({ default: limit, min: 0 }),
  window: option.number({ default: MINUTE, min: 1 }),
});

// Each counts a status as the origin answers, and votes on the client's later requests.
export default [
  defineDetection({
    name: 'unauthorized-burst',
    description: 'Bursts of 401 answers to one client',
    config: { unauthorized: option.table(limits(20)) },
    counters: ({ unauthorized: { window } }) => ({
      errors: { by: ['network'], window, phase: 'decideResponse', when: { statuses: [401] } },
    }),
    when: ({ unauthorized }) => ({ above: { 'count:errors': unauthorized.limit } }),
    decide: ({ count, config }) => pastLimit(count('errors'), config.unauthorized.limit, 2, 'unauthorized-burst'),
  }),
  defineDetection({
    name: 'not-found-burst',
    description: 'Answers of 404 to one client, for many different paths',
    config: { not_found: option.table({ ...limits(30), ignore: option.list(option.string()) }) },
    reads: ['network', 'path'],
    state: true,
    // The host's count of all misses spares the plugin a call on every request.
    counters: ({ not_found: { window } }) => ({
      errors: { by: ['network'], window, phase: 'decideResponse', when: MISSED },
    }),
    when: ({ not_found }) => [
      { phases: ['decide'], above: { 'count:errors': not_found.limit } },
      { phases: ['decideResponse'], present: ['network'], ...MISSED },
    ],
    decide({ request, state, config: { not_found } }) {
      return pastLimit(
        state.distinct(`missed:${request.network}`, not_found.window),
        not_found.limit,
        2,
        'not-found-burst',
      );
    },
    decideResponse({ request, state, config: { not_found } }) {
      if (not_found.ignore.some((start) => request.path.startsWith(start))) return;
      state.distinct(`missed:${request.network}`, not_found.window, request.path.slice(0, 512).replace(ID, '/*'));
    },
  }),
];
