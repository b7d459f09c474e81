import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CredenceError, messageOf } from '../../base/errors.js';
import type { JsEngine } from '../../build/compile.js';
import { toolUrl } from '../../build/tools.js';
import { loadConfig } from '../../config/load.js';
import { packagePath } from '../../system/paths.js';
import { PROJECT_VARIABLE, type Project, readNotes } from '../../testing/project.js';
import { note } from '../terminal.js';
import { report } from '../test-report.js';

const CONFIG = 'credence.toml';
/** The first test of a plugin waits for its build, which has a limit of its own on CPU time. */
const COMPILED_TIME_LIMIT_MS = 3_600_000;

interface Options {
  compiled?: boolean;
  source?: boolean;
  engine?: JsEngine;
  watch?: boolean;
}

/** The limits under which the project's own config runs its plugins. */
async function readProject(): Promise<Project> {
  try {
    const { plugin, inspect } = await loadConfig(existsSync(CONFIG) ? CONFIG : {});
    return {
      inspect,
      plugins: Object.fromEntries(
        plugin.map(({ path, limits, on_error, detections }) => [path, { limits, on_error, detections }]),
      ),
    };
  } catch (error) {
    note(`${messageOf(error)}\nSo the tests have the default limits, and not those of ${CONFIG}.`);
    return { plugins: {} };
  }
}

function engineFor({ compiled, source, engine, watch }: Options): JsEngine | undefined {
  if (source && (compiled || engine))
    throw new CredenceError('BAD_ARGUMENT', '--source compiles nothing. Leave it out, or leave out the engine');
  if (source)
    note('The source runs in Node, with no limit on fuel, stack or memory. Test without --source before you ship.');
  return source ? undefined : (engine ?? (watch && !compiled ? 'quickjs' : 'starlingmonkey'));
}

export async function test(filters: string[], options: Options): Promise<void> {
  const { startVitest }: typeof import('vitest/node') = await import(toolUrl('vitest', 'dist/node.js', process.cwd()));
  const engine = engineFor(options);
  const notes = engine && !options.watch ? mkdtempSync(join(tmpdir(), 'credence-test-')) : undefined;
  if (notes) process.once('exit', () => rmSync(notes, { recursive: true, force: true }));
  const project: Project = { ...(await readProject()), notes };
  const timeout = engine ? COMPILED_TIME_LIMIT_MS : 120_000;
  // A project's tests run against this copy of Credence, whether or not one is installed beside them.
  const alias = {
    'credence/testing': packagePath('dist/host/testing/index.js'),
    'credence/guest': packagePath('dist/guest/index.js'),
  };
  // A component knows no other zone. Threads and child processes inherit this.
  process.env.TZ = 'UTC';
  const vitest = await startVitest(
    'test',
    filters,
    {
      watch: options.watch === true,
      env: { [PROJECT_VARIABLE]: JSON.stringify(project), ...(engine && { CREDENCE_TEST_ENGINE: engine }) },
      testTimeout: timeout,
      hookTimeout: timeout,
      // Plugins are loaded by path, so vitest cannot tell which tests depend on them.
      ...(options.watch && { forceRerunTriggers: ['**/*.ts'] }),
      server: { deps: { external: [/[/\\]dist[/\\](?:host|guest)[/\\]/] } },
    },
    { resolve: { alias } },
  );
  if (!options.watch) await vitest.close();
  if (notes) await report(readNotes(notes));
}
