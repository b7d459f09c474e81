import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { promisify } from 'node:util';
import { packagePath } from '../../host/system/paths.js';

const PEER_FOLDERS = ['debian/usr/bin', 'venv/bin', 'conda/bin', 'peers/node_modules/.bin'];

/** A program that .ci/run has installed from PyPI, conda-forge or npm, or else the machine's. */
export function peer(name: string): string {
  return PEER_FOLDERS.map((folder) => packagePath('.cache', folder, name)).find(existsSync) ?? name;
}

/** Builds a plugin in examples/ with its own toolchain, as its first comment says, and gives the component's path. */
export async function buildExample(language: 'python' | 'rust'): Promise<string> {
  const output = packagePath('.cache', language);
  const run = (command: string, values: string): Promise<unknown> =>
    promisify(execFile)(command, [...values.split(' '), language === 'rust' ? output : `${output}/plugin.wasm`], {
      cwd: packagePath('examples', language),
    });
  await mkdir(output, { recursive: true });
  if (language === 'python') {
    await run(peer('componentize-py'), '-d ../../wit -w plugin componentize app -o');
    return `${output}/plugin.wasm`;
  }
  await run('cargo', 'build --locked --release --target wasm32-wasip2 --target-dir');
  return `${output}/wasm32-wasip2/release/plugin.wasm`;
}
