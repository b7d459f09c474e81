import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { stringify } from 'smol-toml';
import { packagePath } from '../host/system/paths.js';
import { interleaved, microseconds, ratio, type Section } from './support/measure.js';
import { ALL_PLUGINS, withRig } from './support/rig.js';

/** From starting the process to its exit after a first verdict. */
export const start: Section = ({ rounds }) =>
  withRig(async (rig) => {
    const config = rig.write('.toml', stringify({ plugin: ALL_PLUGINS }));
    const script = `import { createHost } from '${pathToFileURL(packagePath('dist/host/index.js'))}';
      const host = await createHost(${JSON.stringify(config)});
      await host.evaluate({ url: '/', ip: '192.0.2.1' });
      await host.close();`;
    // Extra certificates can triple the start of a bare Node, which would flatter the ratio.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const running = (file: string) => async () =>
      (await microseconds(1, () => execFileSync(process.execPath, [file], { env }))) / 1000;
    const { credence, node } = await interleaved(rounds * 2, {
      credence: running(rig.write('.mjs', script)),
      node: running(rig.write('.mjs', '')),
    });
    return [ratio('start with a warm cache and all bundled plugins, against bare node', credence, node, 'ms', '≤', 15)];
  });
