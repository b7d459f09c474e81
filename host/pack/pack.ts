import { hash } from 'node:crypto';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { CredenceError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { BUILTIN } from '../config/builtins.js';
import { doorsOf } from '../config/doors.js';
import { loadConfig } from '../config/load.js';
import type { Settings } from '../config/schema.js';
import { ListSource } from '../data/lists/source.js';
import { naming, type Pinned, pin } from '../engine/loader.js';
import { checkExclusions, checkLists, checkPlugin } from '../judge/checks.js';
import type { ActivePlugin } from '../judge/plan.js';
import { Plugin } from '../judge/plugin.js';
import { withoutImages } from '../sandbox/memory.js';
import { BRIDGE } from '../sandbox/metered.js';
import { explainFileError } from '../system/files.js';
import { packagePath } from '../system/paths.js';
import { NODE } from '../system/platform.js';
import { artifactPath, readArtifact } from '../translate/artifact.js';
import { start } from '../translate/load.js';
import { Code, Source } from './source.js';

const PACKAGE = '{ "name": "credence-pack", "private": true, "type": "module" }\n';
const OWN_FILE = /^(?:[\da-f]{16}\.(?:wasm|bin)|(?:index|files|pack|runtime)\.js|index\.d\.ts|package\.json)$/;

const INDEX = `import { names, pack } from './pack.js';
import { loadFiles, startPacked } from './runtime.js';

export { guard } from './runtime.js';

let files;

export async function createHost(options) {
  files ??= loadFiles(names, () => import('./files.js'), import.meta.url);
  return startPacked(pack(await files), options);
}
`;

/** What would give other verdicts in a pack, with no sign of it. */
function refuseUnpackable({ geo, challenge }: Settings): void {
  const problems = [
    geo && '[geo] cannot be packed. Remove it, and pass the geo.* labels that your platform gives',
    challenge &&
      typeof challenge.secret !== 'string' &&
      !(challenge.secret && 'env' in challenge.secret) &&
      'a pack has no files, and its hosts share no secret by themselves. Set challenge.secret = { env = "NAME" }',
  ].filter(Boolean);
  if (problems.length > 0) throw new CredenceError('BAD_CONFIG', problems.join('\n'));
}

function notesOn(settings: Settings): string[] {
  const left = doorsOf(settings);
  const { store, list, plugin } = settings;
  const variables = plugin.flatMap(({ permissions }) => permissions.env);
  return [
    'A pack does not change. To swap a plugin or a setting, pack and deploy again.',
    `State is in memory, unless createHost is given a store${store.url || store.path ? '. [store] is left out' : ''}. No verdict is recorded.`,
    left.length > 0 && `These are left out: ${left.map((door) => `[${door}]`).join(', ')}.`,
    (settings.bans !== undefined || settings.alert.length > 0) && 'A pack bans nobody, and sends no alert.',
    list.length > 0 && 'Lists are packed as they are now, and are not refreshed.',
    variables.length > 0 && `Pass these to createHost({ env }): ${variables.join(', ')}.`,
  ].filter((note) => note !== false);
}

/** Only what judges. The rest holds secrets and this machine's paths. */
function settingsToPack(settings: Settings): object {
  const { thresholds, preset, resource, exclusion, client_ip, inspect, overload, log, record, form } = settings;
  const { answers, page, challenge, label_headers } = settings;
  return {
    ...{ thresholds, preset, resource, exclusion, client_ip, inspect, overload, log, record, form, page, challenge },
    label_headers,
    learned: settings.learned,
    answers: { ...answers, page: undefined },
    list: settings.list.map(({ ref }) => ({ ref })),
    declaredAt: {},
  };
}

class Packer {
  readonly source: Source = new Source();
  readonly bindings: Record<string, Code> = {};
  /** Those that were started here, and so can be checked here. */
  readonly active: ActivePlugin[] = [];

  async add(pinned: Pinned, log: Logger): Promise<object> {
    const { limits, isolation, permissions } = pinned;
    const options = { config: JSON.stringify(pinned.config), env: {}, limits, isolation };
    // Variables are secrets of the place where it will run, so such a plugin is started there.
    const booted = permissions.env.length > 0 ? undefined : await start(pinned.hash, options, { serving: false });
    const artifact = await readArtifact(artifactPath(pinned.hash));
    if (!artifact) throw new Error('the cache has lost it. Run this again');
    if (booted)
      this.active.push({
        settings: pinned,
        plugin: new Plugin(pinned, '', booted.sandbox, booted.manifest, log, NODE),
      });
    const snapshot = booted?.sandbox.image.snapshot;
    const bindings = hash('sha256', artifact.bindings).slice(0, 16);
    this.bindings[bindings] ??= new Code(
      `({ TextDecoder, DataView, globalThis }) => (() => {\n${artifact.bindings}\n})()`,
    );
    const modules = (snapshot ? withoutImages(artifact) : artifact).modules.map(({ bytes, sha256, ...facts }) => ({
      ...facts,
      module: this.source.file(bytes, 'wasm'),
    }));
    return {
      settings: { ...pinned, path: pinned.path.startsWith(BUILTIN) ? pinned.path : '', credential: undefined },
      compiled: { ...artifact, bindings, modules },
      started: snapshot && { manifest: booted.manifest, snapshot },
    };
  }
}

async function replaceFolder(folder: string, files: Map<string, Uint8Array | string>): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    const present = await readdir(folder);
    const isPack = (await readFile(join(folder, 'package.json'), 'utf8').catch(() => '')) === PACKAGE;
    const clash = !isPack && present.find((name) => files.has(name));
    if (clash) throw new Error(`it holds ${clash}, and is no pack. Give a folder of its own`);
    for (const [name, content] of files) await writeFile(join(folder, name), content);
    for (const name of isPack ? present : []) if (OWN_FILE.test(name) && !files.has(name)) await rm(join(folder, name));
  } catch (error) {
    throw new CredenceError('BAD_ARGUMENT', `${folder} cannot be written: ${explainFileError(error)}`);
  }
}

/** Turns a config and its plugins into a folder that needs only web standards. */
export async function writePack(
  config: string,
  folder: string,
  log: Logger,
): Promise<{ bytes: number; gzipped: number; notes: string[] }> {
  const settings = await loadConfig(config);
  refuseUnpackable(settings);
  const packer = new Packer();
  const plugins: object[] = [];
  for (const pinned of await Promise.all(settings.plugin.map((plugin) => pin(plugin, settings, log))))
    plugins.push(await naming(pinned, settings, () => packer.add(pinned, log)));
  const lists = new Map<string, ListSource>();
  for (const list of settings.list) lists.set(list.ref, await ListSource.open(list, log, true));
  for (const active of packer.active) checkPlugin(active, settings);
  if (packer.active.length === plugins.length) checkExclusions(packer.active, settings);
  checkLists(packer.active, lists, settings);

  const { source, bindings } = packer;
  const pack = source.of({
    settings: settingsToPack(settings),
    plugins,
    lists: [...lists].map(([ref, { data, entries }]) => [ref, { data, entries }]),
    bridge: source.file(BRIDGE, 'wasm'),
    bindings,
  });
  const names = [...source.files.keys()];
  const imports = names.map((name, at) => `import file${at} from './${name}';\n`).join('');
  const files = new Map<string, Uint8Array | string>([
    ['package.json', PACKAGE],
    ...source.files,
    ['files.js', `${imports}\nexport default { ${names.map((name, at) => `'${name}': file${at}`).join(', ')} };\n`],
    ['pack.js', `export const names = ${JSON.stringify(names)};\nexport const pack = (files) => (${pack});\n`],
    ['runtime.js', await readFile(packagePath('dist', 'host', 'pack-runtime.js'))],
    ['index.d.ts', await readFile(packagePath('host', 'pack', 'templates', 'index.d.ts'))],
    ['index.js', INDEX],
  ]);
  await replaceFolder(folder, files);
  const gzipped = [...files.values()].reduce((sum, content) => sum + gzipSync(content).length, 0);
  const bytes = [...files.values()].reduce((sum, content) => sum + Buffer.byteLength(content), 0);
  return { bytes, gzipped, notes: notesOn(settings) };
}
