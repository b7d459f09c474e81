import type { Detection } from '#wit/description';
import { messageOf } from '../base/errors.js';
import { engineOf, startHost } from '../host.js';
import { wanted } from '../judge/grants.js';
import { headOf } from '../request/head.js';
import { secretHeaders } from '../request/secrets.js';
import type { EventInput } from '../request/types.js';

const REQUESTS = { warming: 1500, timed: 500 };
const MAX_MS = 2000;

export interface Cost {
  /** The detections that ordinary requests call. One that needs the network or a variable is not run, and has no time. */
  everyRequest: { detection: string; microseconds?: number }[];
  /** Why none could be run. */
  problem?: string;
}

/** A browser's request for a page, from a client of its own. */
const ordinary = (n: number): EventInput => ({
  url: `/products/${n}?page=${n}`,
  ip: `10.0.${n >> 8}.${n & 255}`,
  headers: {
    host: 'shop.example',
    'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
    accept: 'text/html,*/*;q=0.8',
    'accept-language': 'en',
    referer: 'https://shop.example/',
    cookie: `session=${n}`,
    'x-request-id': `${n}`,
  },
});

const isContained = ({ capabilities: { http, env } }: Detection): boolean => http.length + env.length === 0;
const hasNoTrigger = ({ triggers }: Detection): boolean => triggers.some((conditions) => conditions.length === 0);

/** By detection, the microseconds of a call, for those that each request called. Each runs by itself, and uncached. */
async function measure(path: string, detections: Detection[], memoryMb: number): Promise<Map<string, number>> {
  const permissions = wanted(detections.filter(isContained), secretHeaders([]));
  const plugin = {
    ...{ ref: 'plugin', path, limits: { memory_mb: memoryMb } },
    permissions: { read: permissions.read, state: Boolean(permissions.state) && permissions.state },
    detections: Object.fromEntries(detections.map((one) => [one.name, { enabled: isContained(one) }])),
  };
  const host = await startHost({ plugin: [plugin], log: { level: 'silent' } }, { scratch: true, trial: true });
  const engine = engineOf(host);
  for (const { plugin } of engine.generation.plugins) plugin.shares.fill(false);
  const stats = [...engine.stats.detections.values()];
  async function send(count: number): Promise<number> {
    for (const one of stats) one.calls = one.seconds = 0;
    let sent = 0;
    for (const start = performance.now(); sent < count && performance.now() - start < MAX_MS; sent++) {
      const exchange = engine.open(headOf(ordinary(sent)), { state: engine.store.state, trial: true, cache: false });
      await exchange.decide();
      await exchange.respond(200, new Map());
      exchange.finish();
      await engine.idle();
    }
    return sent;
  }
  try {
    await send(REQUESTS.warming);
    const sent = await send(REQUESTS.timed);
    const called = stats.filter(({ calls }) => calls >= sent);
    return new Map(called.map(({ detection, seconds }) => [detection, Math.ceil((seconds * 1e6) / sent)]));
  } finally {
    await host.close();
  }
}

/** Runs a plugin in the sandbox on made-up requests, with an empty config, state in memory, and no network or variables. */
export async function costOf(path: string, detections: Detection[], memoryMb: number): Promise<Cost> {
  let problem: string | undefined;
  const times = await measure(path, detections, memoryMb).catch((error) => {
    problem = messageOf(error).replace(/^plugin "plugin"(?: \(.*?\))?:? /, '');
    return undefined;
  });
  const called = detections.filter((one) => (times && isContained(one) ? times.has(one.name) : hasNoTrigger(one)));
  return { everyRequest: called.map(({ name }) => ({ detection: name, microseconds: times?.get(name) })), problem };
}
