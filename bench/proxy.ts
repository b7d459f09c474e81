import { readFileSync } from 'node:fs';
import { packagePath } from '../host/system/paths.js';
import { cycling, neverRepeating, steady, wire, wrk } from './support/load.js';
import { figure, interleaved, quantile, ratio, type Section } from './support/measure.js';
import { mixed } from './support/mixed.js';
import { modSecurity } from './support/mod-security.js';
import { njs } from './support/njs.js';
import { benchPlugin } from './support/plugins.js';
import { builtin, freePort, need, type Rig, type Server, TRAFFIC, withRig } from './support/rig.js';
import { peer } from './support/toolchains.js';

const WORKERS = 2;
const WEB = { plugin: [builtin('web')] };

/** Requests a second of each server under its load. The round that is dropped also lets V8 optimise. */
function race<K extends string>(rounds: number, seconds: number, sides: Record<K, [Server, load: string]>) {
  const runs = Object.entries<[Server, string]>(sides).map(([name, [{ port }, load]]) => [
    name,
    async () => (await wrk(port, load, seconds)).perSecond,
  ]);
  return interleaved<K>(rounds, Object.fromEntries(runs));
}

async function bareProxy(rig: Rig, origin: number): Promise<Server> {
  const port = await freePort();
  return rig.start(port, process.execPath, [packagePath('dist/bench/support/bare-proxy.js'), `${port}`, `${origin}`]);
}

/** The three loads, on the defaults. */
export const loads: Section = ({ real, rounds, seconds }) =>
  withRig(async (rig) => {
    need('nginx', 'wrk');
    const origin = (await rig.origin()).port;
    const [bare, rival] = [await bareProxy(rig, origin), await modSecurity(rig, origin, WORKERS)];
    const web = await rig.credence(WEB, origin, WORKERS);
    const first = await benchPlugin('first');
    const own = await rig.credence({ plugin: [first] }, origin, WORKERS);
    const isolated = await rig.credence({ plugin: [{ ...first, isolation: 'request' }] }, origin, WORKERS);
    const quick = await rig.credence({ plugin: [await benchPlugin('first', 'quickjs')] }, origin, WORKERS);
    const [log, mix] = [cycling(rig, real), cycling(rig, mixed(real))];
    const rates = await race(rounds, seconds, {
      webLog: [web, log],
      bareLog: [bare, log],
      unrelayed: [await rig.credence({ ...WEB, proxy: { relay: false } }, origin, WORKERS), log],
      none: [await rig.credence({}, origin, WORKERS), log],
      own: [own, log],
      choosy: [await rig.credence({ plugin: [await benchPlugin('choosy')] }, origin, WORKERS), log],
      njs: [await njs(rig, origin, WORKERS), log],
      quick: [quick, log],
      isolated: [isolated, log],
      peerLog: [rival, log],
      webMix: [web, mix],
      bareMix: [bare, mix],
      peerMix: [rival, mix],
    });
    return [
      ratio('no plugin at all, against the bare Node proxy', rates.none, rates.bareLog, 'req/s'),
      ratio('web on the access log, against the bare Node proxy', rates.webLog, rates.bareLog, 'req/s', '≥', 0.8),
      ratio('the same, against itself without the relay', rates.webLog, rates.unrelayed, 'req/s', '≥', 1.4),
      ratio('the same, against ModSecurity', rates.webLog, rates.peerLog, 'req/s'),
      ratio('web on the mixed load, against the bare Node proxy', rates.webMix, rates.bareMix, 'req/s', '≥', 0.6),
      ratio('the same, against ModSecurity', rates.webMix, rates.peerMix, 'req/s'),
      ratio("an author's plugin, against the bare Node proxy", rates.own, rates.bareLog, 'req/s', '≥', 0.5),
      ratio('the same rules, where each reads only what it is about', rates.choosy, rates.bareLog, 'req/s', '≥', 0.5),
      ratio("the same rules in nginx's njs", rates.njs, rates.bareLog, 'req/s'),
      ratio('the same on QuickJS', rates.quick, rates.bareLog, 'req/s'),
      ratio('the same by default, against isolation = "request"', rates.own, rates.isolated, 'req/s'),
    ];
  });

export const proxy: Section = ({ real, rounds, seconds }) =>
  withRig(async (rig) => {
    need('nginx', 'wrk', 'redis-server');
    const origin = (await rig.origin()).port;
    const bare = await bareProxy(rig, origin);
    const redisPort = await freePort();
    await rig.start(redisPort, 'redis-server', ['--port', `${redisPort}`, '--bind', '127.0.0.1', '--save', '']);
    const plugin = [builtin('web'), TRAFFIC];
    const store = { url: `redis://127.0.0.1:${redisPort}`, timeout_ms: 2000 };
    const web = await rig.credence(WEB, origin, WORKERS);
    const [log, unique] = [cycling(rig, real), neverRepeating(rig)];
    const rates = await race(rounds, seconds, {
      bare: [bare, log],
      quiet: [await rig.credence({ ...WEB, log: { verdicts: 'flagged' } }, origin, WORKERS), log],
      embedded: [await rig.credence({ plugin }, origin, WORKERS), log],
      redis: [await rig.credence({ plugin, store }, origin, WORKERS), log],
      bareUnique: [bare, unique],
      unique: [web, unique],
    });
    const requests = real.map(wire);
    const tail = (server: Server) => async () =>
      quantile(await steady(server.port, requests, rates.unique / 2, seconds), 0.99);
    const p99 = await interleaved(rounds, { bare: tail(bare), web: tail(web) });
    return [
      ratio('web, logging only flagged verdicts, against the bare Node proxy', rates.quiet, rates.bare, 'req/s'),
      ratio('web where no path, query, agent or address repeats', rates.unique, rates.bareUnique, 'req/s'),
      ratio('web and traffic on the embedded store', rates.embedded, rates.bare, 'req/s'),
      ratio('the same on Redis, which shares the cores', rates.redis, rates.bare, 'req/s'),
      ratio(`p99 at ${figure(rates.unique / 2)} req/s`, p99.web, p99.bare, 'ms', '≤', 2),
    ];
  });

/** Envoy on examples/envoy.yaml, and on the same without its ext_proc filter. */
export const envoy: Section = ({ real, rounds, seconds }) =>
  withRig(async (rig) => {
    need('nginx', 'wrk', peer('envoy'));
    const [origin, door] = [(await rig.origin()).port, await freePort()];
    await rig.credence({ ...WEB, api: undefined, envoy: { listen: door }, serve: { workers: WORKERS } });
    const start = async (text: string): Promise<Server> => {
      const ports: Record<string, number> = { 8080: await freePort(), 8084: door, 3000: origin };
      const file = rig.write(
        '.yaml',
        text.replace(/\b(?:808[04]|3000)\b/g, (port) => `${ports[port]}`),
      );
      const options = ['-c', file, '--concurrency', `${WORKERS}`, '--disable-hot-restart', '-l', 'warn'];
      return rig.start(ports[8080] as number, peer('envoy'), options);
    };
    const example = readFileSync(packagePath('examples/envoy.yaml'), 'utf8');
    const log = cycling(rig, real);
    const { guarded, alone } = await race(rounds, seconds, {
      guarded: [await start(example), log],
      alone: [await start(example.replace(/- name: \S+ext_proc.*?(?=- name: \S+router)/s, '')), log],
    });
    return [ratio('Envoy with ext_proc and web, against Envoy alone', guarded, alone, 'req/s')];
  });
