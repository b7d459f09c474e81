import { packagePath } from '../host/system/paths.js';
import { cycling, neverRepeating, steady, wire, wrk } from './support/load.js';
import { figure, interleaved, quantile, ratio, type Section } from './support/measure.js';
import { modSecurity } from './support/mod-security.js';
import { builtin, freePort, need, type Server, TRAFFIC, withRig } from './support/rig.js';

const WORKERS = 2;
const WARM_UP_SECONDS = 5;

export const proxy: Section = ({ real, rounds, seconds }) =>
  withRig(async (rig) => {
    need('nginx', 'wrk', 'redis-server');
    const origin = (await rig.origin()).port;
    const peer = await modSecurity(rig, origin, WORKERS);
    const barePort = await freePort();
    const bare = await rig.start(barePort, process.execPath, [
      packagePath('dist/bench/support/bare-proxy.js'),
      `${barePort}`,
      `${origin}`,
    ]);
    const redisPort = await freePort();
    await rig.start(redisPort, 'redis-server', ['--port', `${redisPort}`, '--bind', '127.0.0.1', '--save', '']);
    const plugin = [builtin('web'), TRAFFIC];
    const web = await rig.credence({ plugin: [builtin('web')] }, origin, WORKERS);
    const quiet = await rig.credence({ plugin: [builtin('web')], log: { verdicts: 'flagged' } }, origin, WORKERS);
    const embedded = await rig.credence({ plugin }, origin, WORKERS);
    const redis = await rig.credence(
      { plugin, store: { url: `redis://127.0.0.1:${redisPort}`, timeout_ms: 2000 } },
      origin,
      WORKERS,
    );

    const loads = { real: cycling(rig, real), unique: neverRepeating(rig) };
    const side = (server: Server, load: keyof typeof loads) => async () =>
      (await wrk(server.port, loads[load], seconds)).perSecond;
    // V8 spends the first seconds of load optimising, which a server that runs for days does once.
    for (const server of [peer, bare, web, quiet, embedded, redis]) await wrk(server.port, loads.real, WARM_UP_SECONDS);
    const rates = await interleaved(rounds, {
      peer: side(peer, 'real'),
      bare: side(bare, 'real'),
      web: side(web, 'real'),
      quiet: side(quiet, 'real'),
      embedded: side(embedded, 'real'),
      redis: side(redis, 'real'),
      peerUnique: side(peer, 'unique'),
      webUnique: side(web, 'unique'),
    });
    const requests = real.map(wire);
    const tail = (server: Server) => async () =>
      quantile(await steady(server.port, requests, rates.web / 2, seconds), 0.99);
    const p99 = await interleaved(rounds, { bare: tail(bare), web: tail(web) });
    return [
      ratio('proxy with web, real load, against ModSecurity', rates.web, rates.peer, 'req/s', '≥', 6),
      ratio('the same, against the bare Node proxy', rates.web, rates.bare, 'req/s', '≥', 0.7),
      {
        measure: 'the same two, logging only flagged verdicts',
        result: `${(rates.quiet / rates.peer).toFixed(2)}× and ${(rates.quiet / rates.bare).toFixed(2)}× (${figure(rates.quiet)} req/s)`,
      },
      ratio('proxy with web, unique load, against ModSecurity', rates.webUnique, rates.peerUnique, 'req/s', '≥', 4),
      ratio(
        'proxy with web and traffic, embedded store, against ModSecurity',
        rates.embedded,
        rates.peer,
        'req/s',
        '≥',
        4,
      ),
      {
        measure: 'the same on Redis, which shares the cores',
        result: `${(rates.redis / rates.peer).toFixed(2)}× (${figure(rates.redis)} req/s)`,
      },
      ratio(`p99 at ${figure(rates.web / 2)} req/s, against the bare Node proxy`, p99.web, p99.bare, 'ms', '≤', 2),
    ];
  });
