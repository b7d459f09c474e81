import type { JsEngine } from '../../build/build.js';
import { toolUrl } from '../../build/tools.js';
import { packagePath } from '../../system/paths.js';

/** The first test of a plugin waits for its build, which has a limit of its own on CPU time. */
const COMPILED_TIME_LIMIT_MS = 3_600_000;

export async function test(
  filters: string[],
  options: { compiled?: boolean; engine?: JsEngine; watch?: boolean },
): Promise<void> {
  const { startVitest }: typeof import('vitest/node') = await import(toolUrl('vitest', 'dist/node.js', process.cwd()));
  const engine = options.engine ?? (options.compiled ? 'starlingmonkey' : undefined);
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
      env: engine ? { CREDENCE_TEST_ENGINE: engine } : {},
      testTimeout: timeout,
      hookTimeout: timeout,
      // Plugins are loaded by path, so vitest cannot tell which tests depend on them.
      ...(options.watch && { forceRerunTriggers: ['**/*.ts'] }),
      server: { deps: { external: [/[/\\]dist[/\\](?:host|guest)[/\\]/] } },
    },
    { resolve: { alias } },
  );
  if (!options.watch) await vitest.close();
}
