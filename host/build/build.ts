import { hash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { CredenceError, messageOf } from '../base/errors.js';
import { writeAtomically } from '../system/files.js';
import { touchArtifact } from '../translate/artifact.js';
import { cacheFolder } from '../translate/cache.js';
import { contractText } from '../translate/contract.js';
import { prepare, readManifest } from '../translate/load.js';
import { name, section } from '../translate/meter/bytes.js';
import { limitAdvice } from './advice.js';
import { type Bundle, bundle, inEitherForm } from './bundle.js';
import { COMPILER_SCRIPT, compile, type JsEngine } from './compile.js';
import { COMPILER, versionOf } from './tools.js';

const MAX_SOURCE_BYTES = 32 << 20;

export interface BuildOptions {
  engine?: JsEngine;
  /** Called when the output is out of date, before the slow part. */
  onCompile?(warnings: string[]): void;
  /** Called for each source file. */
  onInput?(file: string): void;
}

/** All that goes into a component. The component ends with `stamp`, which holds the hash of all that. */
interface Recipe {
  entry: string;
  engine: JsEngine;
  source: Bundle;
  sha256: string;
  stamp: Uint8Array;
}

async function recipeFor(entry: string, { engine = 'starlingmonkey', onInput }: BuildOptions): Promise<Recipe> {
  if (!existsSync(entry)) throw new CredenceError('BUILD_FAILED', `${entry}: there is no such file. Check the path`);
  const source = await bundle(resolve(entry), engine, onInput);
  if (source.code.length > MAX_SOURCE_BYTES) {
    throw new CredenceError('BUILD_FAILED', `${entry}: with its imports it is over 32 MiB. Import less`);
  }
  const tools = [COMPILER.map(versionOf), readFileSync(COMPILER_SCRIPT, 'utf8')];
  const sha256 = hash('sha256', JSON.stringify([engine, tools, contractText(), source.code]));
  const stamp = section(0, [...name('credence-build'), ...Buffer.from(sha256, 'hex')]);
  return { entry, engine, source, sha256, stamp };
}

async function readStamped(path: string, { stamp }: Recipe): Promise<Buffer | undefined> {
  const content = await readFile(path).catch(() => undefined);
  return content?.subarray(-stamp.length).equals(stamp) ? content : undefined;
}

const refusing =
  (entry: string) =>
  (cause: unknown): never => {
    throw new CredenceError('BUILD_FAILED', `${entry}: ${messageOf(cause)}`, { cause });
  };

interface Made {
  component: Buffer;
  /** Only of one that was compiled just now. */
  manifest?: Awaited<ReturnType<typeof readManifest>>;
}

/** The same code is compiled once, whatever its folder, and for `credence test` and `credence build` alike. */
async function componentFor(recipe: Recipe): Promise<Made> {
  const { entry, engine, source, sha256, stamp } = recipe;
  const path = join(cacheFolder(), `${sha256}.artifact.wasm`);
  const kept = await readStamped(path, recipe);
  // One that is damaged does not translate, and is compiled again.
  if (kept && (await prepare(kept).catch(() => undefined))) {
    await touchArtifact(path);
    return { component: kept };
  }
  const made = await inEitherForm(source, async (form) => {
    const component = Buffer.concat([await compile(resolve(entry), form, engine), stamp]);
    // Finds a bad manifest now rather than at deployment, and leaves the host's cache warm.
    return { component, manifest: await readManifest(component).catch(refusing(entry)) };
  });
  // Without the copy, the next build only takes longer.
  await writeAtomically(path, made.component).catch(() => {});
  return made;
}

/** Compiles a TypeScript plugin, and gives the component. */
export async function compilePlugin(entry: string, options: BuildOptions): Promise<Buffer> {
  const recipe = await recipeFor(entry, options);
  options.onCompile?.(recipe.source.warnings);
  return (await componentFor(recipe)).component;
}

/** Compiles a TypeScript plugin to a file. One that is up to date is left alone. */
export async function build(
  entry: string,
  output: string,
  options: BuildOptions = {},
): Promise<{ compiled: boolean; advice: string[] }> {
  if (resolve(output) === resolve(entry))
    throw new CredenceError('BUILD_FAILED', `${output} is the source. Name a .wasm file`);
  const recipe = await recipeFor(entry, options);
  if (await readStamped(output, recipe)) return { compiled: false, advice: [] };

  options.onCompile?.(recipe.source.warnings);
  const { component, manifest = await readManifest(component).catch(refusing(entry)) } = await componentFor(recipe);
  await writeAtomically(output, component).catch(refusing(entry));
  return { compiled: true, advice: limitAdvice(manifest, recipe.source.libraries) };
}
