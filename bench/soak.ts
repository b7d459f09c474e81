import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import type { EventInput } from '../host/index.js';
import { headerMap } from '../host/request/head.js';
import { figure, MB, quantile, type Section } from './support/measure.js';
import { benchPlugin } from './support/plugins.js';
import { builtin, freePort, residentBytes, SECRET, TRAFFIC, withRig } from './support/rig.js';
import { jsonBody, unique } from './support/traffic.js';

const CLIENTS = 16;
const OUTAGE_MS = 2000;

/** The nth request of the mix, and the status that it should get. */
function mixed(n: number): [EventInput, number] {
  if (n % 2000 === 0) return [{ url: '/', headers: { 'x-fault': n % 4000 ? 'loop' : 'allocate' } }, 200];
  if (n % 50 === 1) return [{ url: '/', headers: { 'x-fault': 'throw' } }, 200];
  if (n % 20 === 2) return [{ url: `/?id=${n}+or+1=1` }, 403];
  return [n % 20 === 3 ? jsonBody(2000) : unique(), 200];
}

/** Mixed traffic through the proxy, with a failing plugin, a swap every two seconds, and an origin restart halfway. */
export const soak: Section = ({ seconds }) =>
  withRig(async (rig) => {
    const originPort = await freePort();
    const origin = createServer((request, response) => request.resume().on('end', () => response.end('ok'))).listen(
      originPort,
      '127.0.0.1',
    );
    const versions = [await benchPlugin('probe', 'quickjs'), await benchPlugin('probe', 'starlingmonkey')];
    const { port, admin, child } = await rig.credence(
      { plugin: [builtin('web'), TRAFFIC, ...versions.slice(0, 1)] },
      originPort,
    );
    const pool = new Pool(`http://127.0.0.1:${port}`);
    const duration = seconds * 24_000;
    const end = performance.now() + duration;
    const counts = { requests: 0, outage: 0, errors: 0, swaps: 0 };
    const outage = { from: Infinity, to: Infinity };
    const sizes: number[] = [];

    const client = async (): Promise<void> => {
      while (performance.now() < end) {
        const [{ method = 'GET', url = '/', headers, body, ip }, expected] = mixed(++counts.requests);
        const began = performance.now();
        const sent = { ...Object.fromEntries(headerMap(headers)), 'x-forwarded-for': ip };
        const status = await pool.request({ method, path: url, headers: sent, body }).then(
          (answer) => answer.body.dump().then(() => answer.statusCode),
          () => 0,
        );
        if (status === 502 && performance.now() > outage.from && began < outage.to) counts.outage++;
        else if (status !== expected) counts.errors++;
      }
    };
    const swapper = async (): Promise<void> => {
      for (; performance.now() < end; await sleep(2000)) {
        const body = JSON.stringify({ path: versions[++counts.swaps % 2]?.path });
        const answer = await fetch(`http://127.0.0.1:${admin}/plugins/probe`, {
          method: 'PUT',
          headers: { authorization: `Bearer ${SECRET}` },
          body,
        });
        if (!answer.ok) counts.errors++;
        await answer.arrayBuffer();
        sizes.push(residentBytes(child.pid) / MB);
      }
    };
    const restart = async (): Promise<void> => {
      await sleep(duration / 2);
      outage.from = performance.now();
      origin.close().closeAllConnections();
      await sleep(OUTAGE_MS);
      await once(origin.listen(originPort, '127.0.0.1'), 'listening');
      outage.to = performance.now();
    };
    await Promise.all([swapper(), restart(), ...Array.from({ length: CLIENTS }, client)]);
    await pool.close();
    origin.close().closeAllConnections();

    const third = Math.floor(sizes.length / 3);
    const [middle, last] = [sizes.slice(third, 2 * third), sizes.slice(2 * third)].map((part) =>
      figure(quantile(part, 0.5)),
    );
    return [
      {
        measure: `a soak of ${duration / 1000} s with ${counts.swaps} swaps`,
        result: `${figure(counts.requests)} requests, ${counts.errors} errors, ${figure(counts.outage)} 502s while the origin was down`,
        target: 'no errors',
        holds: counts.errors === 0,
      },
      { measure: 'median memory in its middle and last thirds', result: `${middle} and ${last} MB` },
    ];
  });
