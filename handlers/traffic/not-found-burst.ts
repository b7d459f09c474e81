import { defineDetection, option } from 'credence/guest';
import { pastLimit } from '../shared/evidence.js';
import { burstOptions } from './burst.js';

/** A page with broken images is the site's fault, not the visitor's. */
const ASSETS = '.png .jpg .jpeg .gif .svg .webp .avif .ico .css .map .woff .ttf /image /img/'.split(' ');
/** Sync clients ask with these whether each of their files is there. */
const DAV_METHODS = ['PROPFIND', 'PROPPATCH', 'REPORT', 'MKCOL', 'MOVE', 'COPY', 'DELETE', 'LOCK', 'UNLOCK'];
/** The types of pages, scripts, settings and backups, which are what a scan looks for. */
const SOUGHT =
  /^(?:php\d?|[ps]?html?|as[hmp]x?|jspx?|cfm|cgi|do|action|pl|py|rb|sh|js|json|ya?ml|toml|xml|ini|conf(?:ig)?|cfg|env|txt|md|log|csv|sql|db|sqlite|bak|backup|old|orig|swp|zip|rar|7z|tar|t?gz|bz2|[jw]ar|pem|key)$/;

const MISSED = { statuses: [404], lacks: { path: ASSETS }, differs: { method: DAV_METHODS } };

/**
 * A path's route is its first segment, whatever follows. A cache that keeps its files at the root, as Nix's does,
 * has their type for a route.
 */
function routeOf(path: string): string {
  const [, first = '', rest] = path.slice(0, 512).split('/', 3);
  const type = rest === undefined ? /.\.([a-z][a-z\d]*)$/.exec(first)?.[1] : undefined;
  return type && !SOUGHT.test(type) ? `*.${type}` : `/${first}`;
}

export default defineDetection({
  name: 'not-found-burst',
  description: 'Answers of 404 to one client, under many different routes',
  config: { not_found: option.table({ ...burstOptions(30), ignore: option.list(option.string()) }) },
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
    const routes = state.distinct(`missed:${request.network}`, not_found.window);
    return pastLimit(routes, not_found.limit, 2, 'not-found-burst');
  },
  decideResponse({ request, state, config: { not_found } }) {
    if (not_found.ignore.some((start) => request.path.startsWith(start))) return;
    state.distinct(`missed:${request.network}`, not_found.window, routeOf(request.path));
  },
});
