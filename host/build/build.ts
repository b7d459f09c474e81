import { spawn } from 'node:child_process';
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { mkdtemp, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { CredenceError, messageOf } from '../base/errors.js';
import { writeAtomically } from '../system/files.js';
import { packagePath } from '../system/paths.js';
import { cacheFolder, pruneCache } from '../translate/cache.js';
import { contractText } from '../translate/contract.js';
import { readManifest } from '../translate/load.js';
import { name, section } from '../translate/meter/bytes.js';
import { limitAdvice } from './advice.js';
import { type Bundle, bundle, inEitherForm } from './bundle.js';
import { COMPILER, toolUrl, versionOf } from './tools.js';

export type JsEngine = 'starlingmonkey' | 'quickjs';

/** CPU time, so that a busy machine fails no build. The clock only ends one that hangs. */
const CPU_LIMIT_SECONDS = 180;
const CLOCK_LIMIT_SECONDS = 3600;
const MAX_SOURCE_BYTES = 32 << 20;
const COMPILER_SCRIPT = packagePath('dist', 'host', 'build', 'componentize.js');

export interface BuildOptions {
  engine?: JsEngine;
  /** Called when the output is out of date, before the slow part. */
  onCompile?(warnings: string[]): void;
  /** Called for each source file. */
  onInput?(file: string): void;
}

/** Turns an engine's report of a top-level throw into the author's place and message. */
function explain(report: string, file: string, source: Bundle): string {
  const place = source.locate(report.replace(/[^\s@(:]*\/(?=plugin\.js:)/g, ''));
  const thrown = /\b(\w*Error): (?!the `componentize|failed to)(.+)/.exec(report);
  const message = thrown ? (thrown[1] === 'Error' ? thrown[2] : thrown[0]) : report.trim().slice(0, 2000);
  return `${place ?? relative('.', file)}: ${message}`;
}

async function compile(file: string, source: Bundle, engine: JsEngine): Promise<Buffer> {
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

async function readStamped(path: string, stamp: Uint8Array): Promise<Buffer | undefined> {
  const content = await readFile(path).catch(() => undefined);
  return content?.subarray(-stamp.length).equals(stamp) ? content : undefined;
}

interface Built {
  component: Buffer;
  manifest: Awaited<ReturnType<typeof readManifest>>;
}

/** Finds a bad manifest now rather than at deployment, and leaves the host's cache warm. */
const inspected = async (component: Buffer): Promise<Built> => ({ component, manifest: await readManifest(component) });

/** The same code is compiled once, whatever its folder. So what `credence test` has run is what `credence build` writes. */
async function throughCache(key: string, stamp: Uint8Array, make: () => Promise<Built>): Promise<Built> {
  const path = join(cacheFolder(), `${key}.artifact.wasm`);
  const kept = await readStamped(path, stamp);
  // One that is damaged is compiled again.
  const built = (kept && (await inspected(kept).catch(() => undefined))) ?? (await make());
  // Writing it again marks it as used. Without the copy, the next build only takes longer.
  await writeAtomically(path, built.component).catch(() => {});
  await pruneCache(dirname(path));
  return built;
}

/**
 * Compiles a TypeScript plugin to a component. The component ends with a hash of all that went
 * into it, so one that is up to date is left alone.
 */
export async function build(
  entry: string,
  output: string,
  { engine = 'starlingmonkey', onCompile, onInput }: BuildOptions = {},
): Promise<{ compiled: boolean; advice: string[] }> {
  const file = resolve(entry);
  if (!existsSync(file)) throw new CredenceError('BUILD_FAILED', `${entry}: there is no such file. Check the path`);
  if (resolve(output) === file) throw new CredenceError('BUILD_FAILED', `${output} is the source. Name a .wasm file`);
  const source = await bundle(file, engine, onInput);
  if (source.code.length > MAX_SOURCE_BYTES) {
    throw new CredenceError('BUILD_FAILED', `${entry}: with its imports it is over 32 MiB. Import less`);
  }
  const tools = [COMPILER.map(versionOf), readFileSync(COMPILER_SCRIPT, 'utf8')];
  const recipe = hash('sha256', JSON.stringify([engine, tools, contractText(), source.code]), 'buffer');
  const stamp = section(0, [...name('credence-build'), ...recipe]);
  if (await readStamped(output, stamp)) return { compiled: false, advice: [] };

  onCompile?.(source.warnings);
  const refuse = (cause: unknown): never => {
    throw new CredenceError('BUILD_FAILED', `${entry}: ${messageOf(cause)}`, { cause });
  };
  const { component, manifest } = await throughCache(recipe.toString('hex'), stamp, () =>
    inEitherForm(source, async (form) =>
      inspected(Buffer.concat([await compile(file, form, engine), stamp])).catch(refuse),
    ),
  );
  await writeAtomically(output, component).catch(refuse);
  return { compiled: true, advice: limitAdvice(manifest, source.libraries) };
}
