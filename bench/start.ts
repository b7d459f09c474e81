import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { stringify } from 'smol-toml';
import { writePack } from '../host/pack/pack.js';
import { packagePath } from '../host/system/paths.js';
import { figure, interleaved, microseconds, ratio, type Section } from './support/measure.js';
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
