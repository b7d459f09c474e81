import { spawnSync } from 'node:child_process';
import { peer } from '../../bench/support/toolchains.js';
import { here, lacks, run } from './index.js';

export const lacksWasmtime = () =>
  lacks('wasmtime', () => spawnSync(peer('python3'), ['-c', 'import wasmtime']).status === 0);

/** Gives the results of each job's calls. test/fixtures/wasmtime_peer.py has their forms. */
export async function underWasmtime(jobs) {
  const input = JSON.stringify(jobs);
  const { status, stdout, stderr } = await run(peer('python3'), [here('test/fixtures/wasmtime_peer.py')], {
    input,
  });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}
