import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, statSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { stringify } from 'smol-toml';
import { createHost } from '../host/index.js';
import { packagePath } from '../host/system/paths.js';
import { neverRepeating, wrk } from './support/load.js';
import { figure, MB, type Row, ratio, type Section } from './support/measure.js';
import { benchPlugin, ENGINES } from './support/plugins.js';
import { ALL_PLUGINS, builtin, freePort, need, residentBytes, TRAFFIC, withRig } from './support/rig.js';
import { browser, unique } from './support/traffic.js';

const MAX_LOAD_RUNS = 200;

/** "Flat" allows a tenth more, for when the collector happens to run. */
function flat(measure: string, early: number, late: number, most: number = Infinity): Row {
  const target = most < Infinity ? `≤ ${most} MB, flat` : 'flat';
  return {
    measure,
    result: `${figure(early / MB)} and ${figure(late / MB)} MB`,
    target,
    holds: late <= early * 1.1 && late <= most * MB,
  };
}

export const memory: Section = () =>
  withRig(async (rig) => {
    need('nginx', 'wrk');
    const { port, child } = await rig.credence({ plugin: ALL_PLUGINS }, (await rig.origin()).port);
    const script = neverRepeating(rig);
    let halfway = 0;
    for (let requests = 0, run = 0; requests < 1e6 && run < MAX_LOAD_RUNS; run++) {
      requests += (await wrk(port, script, 5)).reached;
      if (requests >= 5e5) halfway ||= residentBytes(child.pid);
    }
    return [
      flat(
        'one worker, all plugins, after half a million and a million unique requests',
        halfway,
        residentBytes(child.pid),
        350,
      ),
    ];
  });

export const calls: Section = async () => {
  const rows: Row[] = [];
  for (const engine of ENGINES) {
    const host = await createHost({ plugin: [await benchPlugin('probe', engine)] });
    const after = async (count: number): Promise<number> => {
      for (let i = 0; i < count; i++) await host.evaluate(unique());
      globalThis.gc?.();
      return process.memoryUsage.rss();
    };
    rows.push(flat(`after 50,000 and 200,000 calls into ${engine}`, await after(50_000), await after(150_000)));
    await host.close();
  }
  return rows;
};

/** A million clients that each come once, a thousand a second on the events' clock. */
export const store: Section = () =>
  withRig(async (rig) => {
    const path = rig.path('-store');
    const host = await createHost({ plugin: [TRAFFIC], store: { path } });
    let time = 0;
    const after = async (waves: number): Promise<number> => {
      for (let wave = 0; wave < waves; wave++)
        await Promise.all(Array.from({ length: 1000 }, () => host.evaluate({ ...unique(), time: time++ })));
      return statSync(join(path, 'state.db')).size;
    };
    const row = flat('state.db after 250,000 and a million one-off clients', await after(250), await after(750));
    await host.close();
    return [row];
  });

export const replay: Section = () =>
  withRig(async (rig) => {
    const config = rig.write('.toml', stringify({ plugin: [builtin('web'), TRAFFIC] }));
    const run = async (lines: number): Promise<{ seconds: number; peak: number }> => {
      const log = rig.path('.log');
      const line = (at: number): string => {
        const { url, ip } = unique();
        return `${ip} - - [${new Date(at * 10).toISOString()}] "GET ${url} HTTP/1.1" 200 5 "-" "${browser(at)}"\n`;
      };
      for (let done = 0; done < lines; done += 10_000)
        appendFileSync(log, Array.from({ length: 10_000 }, (_, at) => line(done + at)).join(''));
      const began = performance.now();
      const child = spawn(process.execPath, [packagePath('bin/credence.js'), 'replay', '-c', config, log], {
        stdio: 'ignore',
      });
      let peak = 0;
      const timer = setInterval(() => {
        peak = residentBytes(child.pid, 'VmHWM') || peak;
      }, 50);
      const [status] = await once(child, 'exit').finally(() => clearInterval(timer));
      if (status !== 0) throw new Error('the replay failed');
      return { seconds: (performance.now() - began) / 1000, peak };
    };
    const [short, long] = [await run(100_000), await run(1_000_000)];
    return [
      ratio('replaying a million lines against 100,000', long.seconds, short.seconds, 's', '≤', 11),
      flat('their peak memory', short.peak, long.peak),
    ];
  });

export const upload: Section = () =>
  withRig(async (rig) => {
    const origin = createServer((incoming, response) => incoming.resume().on('end', () => response.end()));
    const originPort = await freePort();
    origin.listen(originPort, '127.0.0.1');
    const { port, child } = await rig.credence({ plugin: [builtin('web')] }, originPort);
    const put = async (megabytes: number): Promise<void> => {
      const outgoing = request({
        host: '127.0.0.1',
        port,
        method: 'PUT',
        headers: { 'content-length': megabytes * MB },
      });
      const [[response]] = await Promise.all([
        once(outgoing, 'response'),
        pipeline(Readable.from(Array(megabytes).fill(Buffer.alloc(MB))), outgoing),
      ]);
      response.resume();
    };
    await put(1);
    const before = residentBytes(child.pid);
    let peak = before;
    const timer = setInterval(() => {
      peak = Math.max(peak, residentBytes(child.pid));
    }, 5);
    await put(200).finally(() => clearInterval(timer));
    origin.close().closeAllConnections();
    return [
      {
        measure: 'memory that a 200 MB upload adds, at its peak',
        result: `${figure((peak - before) / MB)} MB`,
        target: '< 50 MB',
        holds: peak - before < 50 * MB,
      },
    ];
  });
