import { hash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'smol-toml';
import type { Status } from '../host/admin/fleet.js';
import { packagePath } from '../host/system/paths.js';
import { name, section } from '../host/translate/meter/bytes.js';
import { figure, quantile, type Section } from './support/measure.js';
import { freePort, need, type Rig, SECRET, type Server, withRig } from './support/rig.js';

const SWAPS = 200;
const VERSIONS = 4;
const KILL_EVERY = { host: 25, redis: 60 };
const REQUEST_EVERY_MS = 20;

/** One host, with a folder and a cache of its own. */
class Member {
  isLive: boolean = false;
  /** Goes up with each kill, so that a request which was under way then is not held against it. */
  life: number = 0;
  #server: Server | undefined;
  readonly #rig: Rig;
  readonly #folder: string;
  readonly #config: string;
  readonly ports: { proxy: number; admin: number };

  constructor(rig: Rig, ports: Member['ports'], more: { origin: number; redis: number; component: string }) {
    this.#rig = rig;
    this.ports = ports;
    this.#folder = rig.path('-host');
    mkdirSync(this.#folder);
    this.#config = rig.write(
      '.toml',
      stringify({
        plugin: [{ ref: 'web', path: more.component, permissions: { read: ['body', 'header:cookie'] } }],
        thresholds: { observe_only: true },
        store: { url: `redis://127.0.0.1:${more.redis}` },
        log: { verdicts: 'none' },
        proxy: { listen: ports.proxy, upstream: `http://127.0.0.1:${more.origin}`, drain_timeout_ms: 100 },
        admin: { listen: ports.admin, persist: true },
      }),
    );
  }

  async start(): Promise<void> {
    const command = [process.execPath, packagePath('bin', 'credence.js'), 'serve', '-c', this.#config];
    this.#server = await this.#rig.start(this.ports.admin, 'env', [
      `CREDENCE_CACHE_DIR=${join(this.#folder, 'cache')}`,
      ...command,
    ]);
    this.isLive = true;
  }

  async kill(): Promise<void> {
    this.isLive = false;
    this.life++;
    if (this.#server?.child.kill('SIGKILL')) await once(this.#server.child, 'exit');
  }

  async call<T>(method: string, path: string, body?: Uint8Array): Promise<T | undefined> {
    const headers = { authorization: `Bearer ${SECRET}`, 'content-type': 'application/wasm' };
    const response = await fetch(`http://127.0.0.1:${this.ports.admin}${path}`, {
      method,
      headers,
      body: body as BodyInit,
    });
    const answer = await response.json();
    return response.ok ? answer : undefined;
  }
}

/** Three hosts on one Redis, under load, with swaps of `web` through each in turn while hosts and Redis are killed. */
export const fleet: Section = () =>
  withRig(async (rig) => {
    need('redis-server', 'nginx');
    const web = readFileSync(packagePath('dist/plugins/web.wasm'));
    const versions = Array.from({ length: VERSIONS }, (_, n) => Buffer.concat([web, section(0, name(String(n)))]));
    const [redisPort, data] = [await freePort(), rig.path('-redis')];
    mkdirSync(data);
    const options = `--port ${redisPort} --bind 127.0.0.1 --dir ${data} --appendonly yes --appendfsync always`;
    const startRedis = (): Promise<Server> => rig.start(redisPort, 'redis-server', options.split(' '));
    let redis = await startRedis();
    const origin = (await rig.nginx(1, '', 'location / { return 200 $http_credence_tags; }')).port;
    const shared = { origin, redis: redisPort, component: rig.write('.wasm', web) };
    const members: Member[] = [];
    for (let n = 0; n < 3; n++)
      members.push(new Member(rig, { proxy: await freePort(), admin: await freePort() }, shared));
    for (const member of members) await member.start();

    const counts = { requests: 0, failed: 0, voteless: 0, refused: 0, lost: 0, kills: 0 };
    const [waits, firstWaits, latencies]: [number[], number[], number[]] = [[], [], []];
    let isSwapping = true;
    const loads = members.map(async (member) => {
      for (; isSwapping; await sleep(REQUEST_EVERY_MS)) {
        if (!member.isLive) continue;
        const [life, start] = [member.life, performance.now()];
        const tags = await fetch(`http://127.0.0.1:${member.ports.proxy}/${counts.requests++}?id=1+or+1=1`)
          .then((response) => (response.ok ? response.text() : undefined))
          .catch(() => undefined);
        if (life !== member.life) continue;
        latencies.push(performance.now() - start);
        if (tags === undefined) counts.failed++;
        else if (!tags.includes('sqli')) counts.voteless++;
      }
    });
    const statuses = (some: Member[]): Promise<(Status | undefined)[]> =>
      Promise.all(some.map((one) => one.call<Status>('GET', '/status')));
    let restarting: Promise<void> | undefined;
    try {
      for (let swap = 1, acknowledged = 0; swap <= SWAPS; swap++) {
        const live = members.filter(({ isLive }) => isLive);
        const component = versions[swap % VERSIONS] as Buffer;
        let answer: { number: number } | undefined;
        for (let tries = 0; !answer; tries++) {
          if (tries > 100) throw new Error('the swaps are refused');
          answer = await live[swap % live.length]?.call('PUT', '/plugins/web', component);
          if (!answer) await sleep(200, counts.refused++);
        }
        // A number is given twice only if the change before it was lost.
        if (answer.number <= acknowledged) counts.lost++;
        acknowledged = answer.number;
        const start = performance.now();
        if (swap % KILL_EVERY.redis === 0) {
          redis.child.kill('SIGKILL');
          await once(redis.child, 'exit');
          redis = await startRedis();
          counts.kills++;
        }
        while ((await statuses(live)).some((status) => status?.hosts[0]?.number !== acknowledged)) {
          if (performance.now() - start > 120_000) throw new Error(`change ${acknowledged} did not reach every host`);
          await sleep(50);
        }
        (swap <= VERSIONS ? firstWaits : waits).push((performance.now() - start) / 1000);
        if (swap % KILL_EVERY.host !== 0 || swap === SWAPS) continue;
        await restarting;
        const victim = members[(swap / KILL_EVERY.host) % 3] as Member;
        await victim.kill();
        restarting = victim.start();
        counts.kills++;
      }
      await restarting;
    } finally {
      isSwapping = false;
      await Promise.all(loads);
    }
    const last = hash('sha256', versions[SWAPS % VERSIONS] as Buffer);
    const onLast = (await statuses(members)).filter((status) => status?.hosts[0]?.plugins[0]?.sha256 === last).length;
    const converging = (measure: string, seconds: number[]) => ({
      measure,
      result: `median ${figure(quantile(seconds, 0.5))} s, longest ${figure(Math.max(...seconds))} s`,
      target: '≤ 5 s',
      holds: Math.max(...seconds) <= 5,
    });
    return [
      {
        measure: `${SWAPS} swaps, with ${counts.kills} kills of hosts and Redis`,
        result: `${figure(counts.requests)} requests, ${counts.failed} failed, ${counts.voteless} without the vote; ${counts.refused} swaps refused and repeated, ${counts.lost} lost; ${onLast} hosts on the last`,
        target: 'none failed or lost',
        holds: counts.failed + counts.voteless + counts.lost === 0 && onLast === 3,
      },
      converging('from the acknowledgement until all have it, for a component that they know', waits),
      converging('the same for one that is new to them', firstWaits),
      {
        measure: "a request's p99 and longest time",
        result: `${figure(quantile(latencies, 0.99))} and ${figure(quantile(latencies, 1))} ms`,
      },
    ];
  });
