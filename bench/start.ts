import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { stringify } from 'smol-toml';
import { writePack } from '../host/pack/pack.js';
import { packagePath } from '../host/system/paths.js';
import { figure, interleaved, microseconds, quantile, ratio, type Section } from './support/measure.js';
import { ALL_PLUGINS, withRig } from './support/rig.js';

// Extra certificates can triple the start of a bare Node, which would flatter the ratio.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
const running =
  (file: string, more: () => object = Object) =>
  async () =>
    (await microseconds(1, () => execFileSync(process.execPath, [file], { env: { ...env, ...more() } }))) / 1000;

/** From starting the process to its exit after a first verdict. */
export const start: Section = ({ rounds }) =>
  withRig(async (rig) => {
    const config = rig.write('.toml', stringify({ plugin: ALL_PLUGINS }));
    const script = `import { createHost } from '${pathToFileURL(packagePath('dist/host/index.js'))}';
      const host = await createHost(${JSON.stringify(config)});
      await host.evaluate({ url: '/', ip: '192.0.2.1' });
      await host.close();`;
    const { credence, first, node } = await interleaved(rounds * 2, {
      credence: running(rig.write('.mjs', script)),
      first: running(rig.write('.mjs', script), () => ({ CREDENCE_CACHE_DIR: rig.path('-cache') })),
      node: running(rig.write('.mjs', '')),
    });
    return [
      ratio('start with a warm cache and all bundled plugins, against bare node', credence, node, 'ms', '≤', 15),
      ratio('the first start after an install, against that', first, credence, 'ms', '≤', 2),
    ];
  });

/** From starting the process to its exit after a first verdict that enters the guest. */
export const pack: Section = ({ rounds }) =>
  withRig(async (rig) => {
    const config = rig.write('.toml', stringify({ plugin: [{ ref: 'web', path: 'builtin:web' }] }));
    const { gzipped } = await writePack(config, `${config}.pack`, { write() {} });
    const judging = (entry: string, given: string): (() => Promise<number>) =>
      running(
        rig.write(
          '.mjs',
          `import { createHost } from '${pathToFileURL(entry)}';
          const host = await createHost(${given});
          process.exit((await host.evaluate({ url: '/?q=<script>' })).blocked ? 0 : 1);`,
        ),
      );
    const { packed, ordinary } = await interleaved(rounds * 2, {
      packed: judging(`${config}.pack/index.js`, ''),
      ordinary: judging(packagePath('dist/host/index.js'), JSON.stringify(config)),
    });
    return [
      ratio(
        "a pack's first verdict, against the ordinary package's with a warm cache",
        packed,
        ordinary,
        'ms',
        '≤',
        0.5,
      ),
      {
        measure: 'a pack with web, gzipped',
        result: `${figure(gzipped / 1e6)} MB`,
        target: '< 10 MB',
        holds: gzipped < 1e7,
      },
    ];
  });

/** What a platform would charge a pack with web for, by the CPU clock of a new Node process. */
export const needs: Section = ({ rounds }) =>
  withRig(async (rig) => {
    const config = rig.write('.toml', stringify({ plugin: [{ ref: 'web', path: 'builtin:web' }] }));
    const { bytes } = await writePack(config, `${config}.pack`, { write() {} });
    const script = rig.write(
      '.mjs',
      `const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
      async function cost(work, count = 1) {
        const began = cpuMs();
        for (let n = 0; n < count; n++) await work(n);
        return (cpuMs() - began) / count;
      }
      const [found, bare] = [{}, process.memoryUsage.rss()];
      const post = (rows, note = "Ann's order <7>; select a size") => (n) => host.evaluate({
        url: '/', method: 'POST', headers: { 'content-type': 'application/json' },
        body: JSON.stringify(Array.from({ length: rows }, (_, id) => ({ id: id + n, note }))),
      });
      let host;
      found['the start, ms of CPU'] = await cost(async () => {
        host = await (await import('${pathToFileURL(`${config}.pack/index.js`)}')).createHost({ log: { write() {} } });
      });
      found['the first request that enters the plugin, ms of CPU'] = await cost(() => host.evaluate({ url: '/?q=<script>' }));
      await cost(post(170), 50);
      found['a plain GET, ms of CPU'] = await cost((n) => host.evaluate({ url: '/products?page=' + n }), 2000);
      found['9 KB of JSON with quotes and SQL words, ms of CPU'] = await cost(post(170), 20);
      found['64 KB of that, ms of CPU'] = await cost(post(1200), 20);
      found['64 KB of hostile near misses, ms of CPU'] = await cost(post(1200, "<a'on'on <a'on'on ' or ( <script>"), 5);
      found['the peak of the process, MB'] = process.resourceUsage().maxRSS / 1024;
      found['of which a bare Node, MB'] = bare / 2 ** 20;
      console.log(JSON.stringify(found));`,
    );
    const runs: Record<string, number>[] = Array.from({ length: rounds }, () =>
      JSON.parse(execFileSync(process.execPath, [script], { env }).toString()),
    );
    const medians = Object.keys(runs[0] ?? {}).map((measure) => {
      const values = runs.map((run) => run[measure] as number);
      return { measure, result: figure(quantile(values, 0.5)) };
    });
    return [...medians, { measure: 'its size unpacked, MB', result: figure(bytes / 1e6) }];
  });
