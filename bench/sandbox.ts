import { readFileSync, writeFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHost } from '../host/index.js';
import { steady, wire } from './support/load.js';
import { figure, interleaved, MB, microseconds, quantile, type Row, ratio, type Section } from './support/measure.js';
import { benchPlugin, ENGINES } from './support/plugins.js';
import { builtin, need, withRig } from './support/rig.js';
import { buildExample } from './support/toolchains.js';
import { MOST_CPU_MS, MOST_RESIDENT_MB, type Trial, trial } from './support/trial.js';
import { watComponent } from './support/wat.js';

const SEEDS_A_ROUND = 60;

const atMost = (measure: string, value: number, unit: string, most: number): Row => ({
  measure,
  result: `${figure(value)} ${unit}`,
  target: `≤ ${figure(most)} ${unit}`,
  holds: value <= most,
});
const none = (measure: string, count: number): Row => ({
  measure,
  result: String(count),
  target: 'none',
  holds: !count,
});

export const components: Section = ({ rounds }) =>
  withRig(async (rig) => {
    const trials: Trial[] = [];
    for (let seed = 1; seed <= rounds * SEEDS_A_ROUND; seed++) {
      const result = await trial(seed, rig.path('.wasm'));
      trials.push(result);
      if (result.cpuMs > MOST_CPU_MS || result.residentMb > MOST_RESIDENT_MB) console.error({ seed, ...result });
    }
    const most = (key: 'cpuMs' | 'residentMb'): number => Math.max(...trials.map((one) => one[key]));
    const [refused, failing] = [trials.filter((one) => one.refused), trials.filter((one) => one.errors.length > 0)];
    return [
      {
        measure: `${trials.length} generated components`,
        result: `${refused.length} refused, ${failing.length} lost votes of their own`,
      },
      atMost('the most CPU time for one request', most('cpuMs'), 'ms', MOST_CPU_MS),
      atMost('the most resident memory added by one', most('residentMb'), 'MB', MOST_RESIDENT_MB),
      none('those beside which `web` lost a vote', trials.filter((one) => one.lostVotes).length),
    ];
  });

/** Nine tenths of the turns that the honest plugin has fuel for, when it is alone. */
async function mostTurns(path: string): Promise<number> {
  const host = await createHost({ plugin: [{ ref: 'honest', path, config: { honest: true } }] });
  let turns = 0;
  for (let step = 2 ** 24; step > 2 ** 15; step /= 2)
    if ((await host.evaluate({ url: `/loop?${turns + step}` })).tags.includes('done')) turns += step;
  await host.close();
  return Math.floor(turns * 0.9);
}

/** The longest stall while ten plugins loop on one request, beside one that needs most of its fuel. */
async function tenLoops(path: string, engine: string, rounds: number): Promise<Row[]> {
  const turns = await mostTurns(path);
  const plugin = Array.from({ length: 10 }, (_, i) => ({ ref: `loop${i}`, path }));
  const host = await createHost({ plugin: [...plugin, { ref: 'honest', path, config: { honest: true } }] });
  const pauses = monitorEventLoopDelay({ resolution: 1 });
  let lost = 0;
  await host.evaluate({ url: '/' });
  await sleep(500);
  pauses.enable();
  for (let round = 0; round < rounds; round++) {
    await sleep(20);
    const { votes } = await host.evaluate({ url: `/loop?${turns + round}`, ip: `192.0.2.${round}` });
    if (!votes.at(-1)?.tags.includes('done')) lost++;
  }
  await host.close();
  return [
    atMost(`${engine}: the longest stall, with ten looping plugins on a request`, pauses.max / 1e6, 'ms', 25),
    none(`${engine}: votes lost by an honest plugin beside them, which needs nine tenths of its fuel`, lost),
  ];
}

export const runaways: Section = ({ rounds, seconds }) =>
  withRig(async (rig) => {
    need('nginx');
    const rows: Row[] = [];
    const origin = await rig.origin();
    for (const engine of ENGINES) {
      const { path } = await benchPlugin('runaway', engine);
      rows.push(...(await tenLoops(path, engine, rounds)));
      const server = await rig.credence({ plugin: [builtin('web'), { ref: 'r', path }] }, origin.port);
      // No query repeats, so every request enters the plugin.
      let sent = 0;
      const requests = (target: string, ip: (index: number) => string): string[] =>
        Array.from({ length: 20_000 }, (_, i) =>
          wire({ url: `${target}?${sent++}`, ip: ip(i), headers: { host: 'a.example' } }),
        );
      const others = async (): Promise<number> =>
        quantile(
          await steady(
            server.port,
            requests('/', (i) => `198.51.100.${i % 200}`),
            500,
            seconds,
          ),
          0.99,
        );
      let loops = 0;
      const attacked = async (): Promise<number> => {
        const looping = steady(
          server.port,
          requests('/loop', () => '203.0.113.1'),
          50,
          seconds,
        );
        const p99 = await others();
        await looping;
        loops += 50 * seconds;
        await sleep(3000);
        return p99;
      };
      const { quiet, loud } = await interleaved(rounds, { quiet: others, loud: attacked });
      const lines = readFileSync(server.logFile, 'utf8').split('\n');
      const lost = lines.filter((line) => line.includes('"198.51.100.') && line.includes('"error"'));
      rows.push(
        ratio(`${engine}: others' p99 while one client sends 50 runaways a second`, loud, quiet, 'ms', '≤', 3),
        none(`${engine}: votes that the others lost, over ${figure(loops)} runaways`, lost.length),
      );
      server.child.kill();
    }
    return rows;
  });

/** One detection, with the same reads and the same work, in each language. */
export const languages: Section = async ({ rounds }) => {
  const paths = {
    StarlingMonkey: (await benchPlugin('open-redirect', 'starlingmonkey')).path,
    QuickJS: (await benchPlugin('open-redirect', 'quickjs')).path,
    Rust: await buildExample('rust'),
    Python: await buildExample('python'),
  };
  let sent = 0;
  const sides: Record<string, () => Promise<number>> = {};
  for (const [language, path] of Object.entries(paths)) {
    for (const isolation of ['instance', 'request'] as const) {
      const host = await createHost({ plugin: [{ ref: 'p', path, isolation }] });
      const call = (): unknown => host.evaluate({ url: `https://a.example/login?next=/account/${sent++}&lang=en` });
      sides[`${language} ${isolation}`] = () => microseconds(isolation === 'request' ? 500 : 3000, call);
    }
  }
  const times = await interleaved(rounds, sides);
  return Object.keys(paths).map((language) => ({
    measure: `a call in ${language}, and with isolation = "request"`,
    result: `${['instance', 'request'].map((mode) => figure(times[`${language} ${mode}`] as number)).join(' and ')} µs`,
  }));
};

const MEMORY_LIMIT_MB = 64;

/** A plugin with ten memories. `/wN` grows and fills 56 MiB of the Nth, and `/wNx` then never returns. */
function hoarder(): Promise<Buffer> {
  const each = (make: (n: number) => string): string => Array.from({ length: 10 }, (_, n) => make(n)).join(' ');
  const pathByte = (at: number): string => `(i32.load8_u offset=${at} (i32.load offset=8 (local.get $fields)))`;
  const grow = '(drop (memory.grow (i32.const 896))) (memory.fill (i32.const 0) (i32.const 1) (i32.const 58720256))';
  return watComponent({
    before: `(core module $m (memory 0) (func (export "grow") ${grow})) ${each((n) => `(core instance $i${n} (instantiate $m))`)}`,
    outer: {
      exports: each((n) => `(export "g${n}" (func $i${n} "grow"))`),
      imports: each((n) => `(import "outer" "g${n}" (func $g${n}))`),
    },
    module: `(table $all funcref (elem ${each((n) => `$g${n}`)}))`,
    decide: `(call_indirect $all (i32.and ${pathByte(2)} (i32.const 15)))
      (if (i32.eq ${pathByte(3)} (i32.const 120)) (then (loop $ever (br $ever))))`,
  });
}

export const threads: Section = ({ rounds }) =>
  withRig(async (rig) => {
    const path = rig.path('.wasm');
    writeFileSync(path, await hoarder());
    const host = await createHost({ plugin: [{ ref: 'w', path }] }, { log: { write() {} } });
    const before = process.memoryUsage.rss();
    let peak = before;
    const timer = setInterval(() => {
      peak = Math.max(peak, process.memoryUsage.rss());
    }, 2);
    const visit = async (client: number): Promise<void> => {
      for (let call = 0; call < 10 * rounds; call++)
        await host.evaluate({ url: `/w${(call + client) % 10}${client % 2 ? 'x' : 'y'}`, ip: `192.0.${client}.1` });
    };
    await Promise.all(Array.from({ length: 8 }, (_, client) => visit(client))).finally(() => clearInterval(timer));
    await host.close();
    const measure = 'memory that a plugin with ten memories adds at its peak over all threads, against its limit';
    return [ratio(measure, (peak - before) / MB, MEMORY_LIMIT_MB, 'MB', '≤', 3)];
  });
