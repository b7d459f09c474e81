// Runs an engine's compiler on a bundle, in a process of its own and under limits.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { CredenceError } from '../base/errors.js';
import { packagePath } from '../system/paths.js';
import type { Bundle } from './bundle.js';
import { toolUrl } from './tools.js';

export type JsEngine = 'starlingmonkey' | 'quickjs';

/** CPU time, so that a busy machine fails no build. The clock only ends one that hangs. */
const CPU_LIMIT_SECONDS = 180;
const CLOCK_LIMIT_SECONDS = 3600;
export const COMPILER_SCRIPT = packagePath('dist', 'host', 'build', 'componentize.js');

/** Turns an engine's report of a top-level throw into the author's place and message. */
function explain(report: string, file: string, source: Bundle): string {
  const place = source.locate(report.replace(/[^\s@(:]*\/(?=plugin\.js:)/g, ''));
  const thrown = /\b(\w*Error): (?!the `componentize|failed to)(.+)/.exec(report);
  const message = thrown ? (thrown[1] === 'Error' ? thrown[2] : thrown[0]) : report.trim().slice(0, 2000);
  return `${place ?? relative('.', file)}: ${message}`;
}

export async function compile(file: string, source: Bundle, engine: JsEngine): Promise<Buffer> {
  const tool =
    engine === 'quickjs'
      ? toolUrl('componentize-qjs', 'index.js', dirname(file))
      : toolUrl('@bytecodealliance/componentize-js', 'src/componentize.js', dirname(file));
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'credence-build-')));
  try {
    await writeFile(join(folder, 'plugin.js'), source.code);
    const node = [process.execPath, '--no-deprecation', COMPILER_SCRIPT, engine, tool, source.contract];
    const limited = ['/bin/sh', '-c', `ulimit -c 0; ulimit -S -t ${CPU_LIMIT_SECONDS}; exec "$@"`, 'sh', ...node];
    const [command = '', ...values] = process.platform === 'win32' ? node : limited;
    const child = spawn(command, values, {
      cwd: folder,
      // The compiler gets none of the caller's secrets, and its own process group, to be killed whole.
      env: { PATH: process.env.PATH, HOME: folder, TMPDIR: folder },
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let report = '';
    child.stderr.on('data', (chunk) => {
      if (report.length < 65536) report += chunk;
    });
    const kill = (): void => void (child.exitCode === null && child.pid && process.kill(-child.pid, 'SIGKILL'));
    const timer = setTimeout(kill, CLOCK_LIMIT_SECONDS * 1000);
    process.once('exit', kill);
    const [status, signal] = await once(child, 'close').finally(() => {
      clearTimeout(timer);
      process.off('exit', kill);
    });
    if (signal === 'SIGXCPU' || report.includes('SIGXCPU'))
      report = `Error: compiling took over ${CPU_LIMIT_SECONDS} s of CPU. Top-level code runs at build time, and must end`;
    if (status !== 0)
      throw new CredenceError(
        'BUILD_FAILED',
        explain(report || `the compiler ended with ${signal ?? status}`, file, source),
      );
    return await readFile(join(folder, 'plugin.wasm'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
