import type { IncomingMessage } from 'node:http';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { metric, renderMetrics } from '../record/metrics.js';
import { splitTarget } from '../request/url.js';
import { bearerOf, Rejection, type Reply, routeTable, secretFinder, sendReply } from '../transport/json.js';
import { type Door, type ListenOptions, listenHttp } from '../transport/listen.js';
import { assetRoutes } from './assets.js';
import { banRoutes } from './bans.js';
import type { Control, Handler } from './control.js';
import { exclusionRoutes } from './exclusions.js';
import { fleetRoutes } from './fleet.js';
import { pluginRoutes } from './plugins.js';
import { ruleRoutes } from './rules.js';
import { trafficRoutes } from './traffic.js';
import { verdictRoutes } from './verdicts.js';

const health: Handler = async () => ({ body: { status: 'ok' } });
const readiness: Handler = async ({ isReady }) =>
  isReady() ? { body: { status: 'ready' } } : { status: 503, body: { status: 'not ready' } };

const metrics: Handler = async ({ pool, deployer }) => {
  const workers = await pool.metrics();
  const { fleet } = deployer;
  const { standing, setAside } = deployer.running.loaded;
  const own = [
    metric(
      'swaps_total',
      'Changes to plugins or config.',
      Object.entries(deployer.member.swaps).map(([result, count]) => [count, { result }]),
    ),
    metric(
      'alerts_total',
      'Messages to receivers of alerts.',
      Object.entries(deployer.alerts.deliveries).map(([result, count]) => [count, { result }]),
    ),
    metric('workers', 'Workers that are serving.', [[pool.size]]),
    metric('change_number', 'The numbered change that this host runs.', [[fleet?.applied.number ?? 0]]),
    metric('changes_failing', 'Whether this host cannot read the changes, or load one.', [
      [Number(Boolean(fleet?.problem ?? fleet?.failed ?? setAside[0]))],
    ]),
    metric('overrides', 'Keys that a call has changed on this host.', [[standing.length]]),
    metric('changes_set_aside', 'Changes that cannot apply on this host.', [[setAside.length]]),
    metric('other_histories', 'Histories of changes that wait for a choice.', [[fleet?.journal.others.length ?? 0]]),
  ];
  return {
    headers: { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' },
    body: await renderMetrics([...workers, own]),
  };
};

const findOpen = routeTable<Handler>({
  'GET /health': health,
  'GET /healthz': health,
  'GET /ready': readiness,
  'GET /readyz': readiness,
  ...assetRoutes,
});
const findGuarded = routeTable<Handler>({
  'GET /metrics': metrics,
  ...pluginRoutes,
  ...verdictRoutes,
  ...exclusionRoutes,
  ...ruleRoutes,
  ...banRoutes,
  ...trafficRoutes,
  ...fleetRoutes,
});

/** The token travels only in a header, so no other page can borrow it. This refuses them even if they have it. */
function isCrossOrigin({ headers }: IncomingMessage): boolean {
  const site = headers['sec-fetch-site'];
  if (site === 'cross-site' || site === 'same-site') return true;
  return (
    headers.origin !== undefined &&
    site !== 'same-origin' &&
    headers.origin.replace(/^https?:\/\//, '') !== headers.host
  );
}

function refusal(error: unknown): Reply {
  const { code, permissions } = error instanceof CredenceError ? error : ({} as Partial<CredenceError>);
  const body = { error: messageOf(error), code, permissions };
  if (error instanceof Rejection)
    return { status: error.status, body, headers: error.status === 401 ? { 'www-authenticate': 'Bearer' } : {} };
  return { status: body.code === 'STORE_UNAVAILABLE' || body.code === 'CLOSED' ? 503 : 422, body };
}

export function openAdmin(control: Control, options: ListenOptions, token: string, log: Logger): Promise<Door> {
  const findToken = secretFinder([token]);

  async function answer(request: IncomingMessage): Promise<Reply> {
    const { rawPath, query } = splitTarget(request.url ?? '/');
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
    let route = findOpen(method, rawPath);
    if (!route) {
      if (isCrossOrigin(request)) throw new Rejection(403, 'pages from other origins may not call the admin door');
      if (findToken(bearerOf(request.headers.authorization)) < 0)
        throw new Rejection(401, 'send the admin token as "Authorization: Bearer TOKEN"');
      route = findGuarded(method, rawPath);
    }
    if (!route?.allowed)
      throw new Rejection(route ? 405 : 404, 'there is no such call. docs/reference/admin.md lists them');
    return route.handler(control, request, route.parameters, new URLSearchParams(query));
  }

  // A swap on a cold cache can keep a connection silent for a while.
  return listenHttp('[admin]', log, { ...options, max_connections: 256 }, (request, response) => {
    response.setTimeout(180_000);
    answer(request)
      .catch(refusal)
      .then((reply) => sendReply(response, reply));
  });
}
