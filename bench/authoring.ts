import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { createHost } from '../host/index.js';
import { packagePath } from '../host/system/paths.js';
import { figure, interleaved, microseconds, type Row, ratio, type Section } from './support/measure.js';
import { benchPlugin, ENGINES } from './support/plugins.js';
import { need, withRig } from './support/rig.js';

const CLI = packagePath('bin', 'credence.js');

export const hmac: Section = async ({ rounds }) => {
  const rows: Row[] = [];
  const body = randomBytes(60_000);
  for (const engine of ENGINES) {
    const host = await createHost({
      plugin: [{ ...(await benchPlugin('hmac', engine)), permissions: { read: ['body'] } }],
    });
    let sent = 0;
    assert.deepEqual((await host.evaluate({ url: '/hmac', body })).tags, ['32']);
    const { empty, signed } = await interleaved(rounds, {
      empty: () => microseconds(2000, () => host.evaluate({ url: `/empty?${sent++}` })),
      signed: () => microseconds(1000, () => host.evaluate({ url: '/hmac', body })),
    });
    const result = `${figure(signed - empty)} µs (${figure(signed)} against ${figure(empty)})`;
    rows.push({
      measure: `${engine}: an HMAC over 60 KB, over an empty call`,
      result,
      target: '≤ 1 ms',
      holds: signed - empty <= 1000,
    });
  }
  return rows;
};

/** From a save until the proxy answers by the new code, against `credence build --engine quickjs` of a like change. */
export const loop: Section = ({ rounds }) =>
  withRig(async (rig) => {
    need('nginx');
    const template = readFileSync(packagePath('host', 'cli', 'templates', 'plugin', 'plugin.ts'), 'utf8');
    let saves = 0;
    const edited = (): string => template.replace('/admin', `/save${++saves}-${Date.now()}`);
    const [watched, built] = [rig.write('.ts', template), rig.write('.ts', template)];
    const watcher = spawn(process.execPath, [CLI, 'build', watched, '--watch'], { stdio: 'ignore', timeout: 900_000 });
    try {
      const path = watched.replace(/ts$/, 'wasm');
      while (!existsSync(path) && watcher.exitCode === null) await sleep(100);
      const { port } = await rig.credence({ plugin: [{ ref: 'p', path }] }, (await rig.origin()).port);
      const { swap, build } = await interleaved(rounds, {
        swap: () =>
          microseconds(1, async () => {
            const source = edited();
            writeFileSync(watched, source);
            const url = `http://127.0.0.1:${port}${/\/save[\d-]+/.exec(source)?.[0]}`;
            while ((await fetch(url, { headers: { 'x-debug': 'on' } })).ok && watcher.exitCode === null)
              await sleep(25);
          }),
        build: () =>
          microseconds(1, () => {
            writeFileSync(built, edited());
            return promisify(execFile)(process.execPath, [CLI, 'build', built, '--engine', 'quickjs']);
          }),
      });
      return [ratio('from a save to a live swap, against one QuickJS build', swap / 1e6, build / 1e6, 's', '≤', 1.5)];
    } finally {
      watcher.kill();
    }
  });
