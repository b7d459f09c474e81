import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { engineOf } from '../host/host.js';
import { createHost } from '../host/index.js';
import { SPANS, type Span } from '../host/record/history.js';
import { idPrefix } from '../host/request/id.js';
import { cycling, wrk } from './support/load.js';
import { figure, interleaved, type Row, ratio, type Section } from './support/measure.js';
import { builtin, cpuSeconds, need, type Server, withRig } from './support/rig.js';

const CONDITIONS = [
  (at: number) => `path.startsWith("/old-${at}/")`,
  (at: number) => `path == "/page-${at}.php"`,
  (at: number) => `path.endsWith(".bak${at}") && !inRange(ip, "10.0.0.0/8")`,
  (at: number) => `method == "POST" && path.matches("^/v[0-9]/hook-${at}$")`,
];
const RECORDS = 1_000_000;
const BATCH = 5000;

/** The proxy's own CPU for each request of the access log, with no other plugin to hide the rules' share. */
export const rules: Section = ({ real, rounds, seconds }) =>
  withRig(async (rig) => {
    need('nginx', 'wrk');
    const [origin, load] = [(await rig.origin()).port, cycling(rig, real)];
    const hundred = Array.from({ length: 100 }, (_, at) => ({
      name: `r${at}`,
      when: CONDITIONS[at % CONDITIONS.length]?.(at),
      restrict: 0.9,
    }));
    const cost =
      ({ port, child }: Server) =>
      async (): Promise<number> => {
        const before = cpuSeconds(child.pid);
        const { perSecond } = await wrk(port, load, seconds);
        return ((cpuSeconds(child.pid) - before) / (perSecond * seconds)) * 1e6;
      };
    const [web, own] = [builtin('web'), builtin('rules', { rules: hundred })];
    const costs = await interleaved(rounds, {
      none: cost(await rig.credence({}, origin)),
      rules: cost(await rig.credence({ plugin: [own] }, origin)),
      web: cost(await rig.credence({ plugin: [web] }, origin)),
      both: cost(await rig.credence({ plugin: [web, own] }, origin)),
    });
    return [
      ratio('100 rules on paths, against no plugin', costs.rules, costs.none, 'µs of CPU', '≤', 1.1),
      ratio('the same beside web, against web alone', costs.both, costs.web, 'µs of CPU', '≤', 1.1),
    ];
  });

/** The console's chart, from copies of a real record that are spread over a week. */
export const history: Section = async () => {
  const path = mkdtempSync(join(tmpdir(), 'credence-bench-'));
  const record = { enabled: true, max_records: 2 * RECORDS };
  const host = await createHost({ plugin: [builtin('web')], store: { path }, record });
  try {
    const engine = engineOf(host);
    const { id } = await host.evaluate({ url: '/.env', ip: '192.0.2.1' });
    const [model, now] = [await engine.record?.find(id), Date.now()];
    const row = (at: number): [string, string] => {
      const time = Math.floor(now - (1 - at / RECORDS) * 6.8 * 86_400_000);
      const own = idPrefix(time).padEnd(26, '0');
      return [own, JSON.stringify({ ...model, id: own, time, client: `10.0.${at % 251}.${at % 7}` })];
    };
    for (let at = 0; at < RECORDS; at += BATCH)
      await engine.store.records?.requests.add(Array.from({ length: BATCH }, (_, more) => row(at + more)));
    const rows: Row[] = [];
    for (const span of Object.keys(SPANS) as Span[]) {
      const [pauses, start] = [monitorEventLoopDelay({ resolution: 1 }), performance.now()];
      pauses.enable();
      await engine.record?.history(span);
      pauses.disable();
      const result = `${figure(performance.now() - start)} ms, with a longest pause of ${figure(pauses.max / 1e6)} ms`;
      rows.push({ measure: `the last ${span}, of ${figure(RECORDS)} records on SQLite`, result });
    }
    return rows;
  } finally {
    await host.close();
    rmSync(path, { recursive: true, force: true });
  }
};
