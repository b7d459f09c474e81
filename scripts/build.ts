// Writes what the host and the bundled plugins import from the build, and compiles those plugins that are out of date.
import { writeFileSync } from 'node:fs';
import crawlers from 'crawler-user-agents';
import { messageOf } from '../host/base/errors.js';
import { build } from '../host/build/build.js';
import { BUILTINS } from '../host/config/builtins.js';
import { packagePath } from '../host/system/paths.js';
import { removeAllBut, shipPlugin } from './bundled.js';
import { writeChallenge } from './challenge.js';
import { writeConfigSchema } from './config-schema.js';
import { writeLibraries } from './libraries.js';
import { writePackRuntime } from './pack-runtime.js';
import { writePolyfills } from './polyfills.js';
import { writeDescriptors } from './protos.js';
import { writeWebLiterals } from './web-literals.js';

writeConfigSchema();
writeDescriptors();
await writeLibraries();
await writePolyfills();
await writeChallenge();
await writePackRuntime();
writeWebLiterals();

// The list's samples and descriptions would add 4 MB to each plugin that imports it.
const bots = crawlers.map(({ pattern, tags }: { pattern: string; tags?: string[] }) => [pattern, tags?.[0] ?? 'other']);
writeFileSync(packagePath('dist', 'bot-list.js'), `export const bots = ${JSON.stringify(bots)};\n`);

const waiting = Object.keys(BUILTINS);
const total = waiting.length;
const shipped: string[] = [];

async function buildWaiting(): Promise<void> {
  for (let name = waiting.shift(); name; name = waiting.shift()) {
    const step = `[${total - waiting.length}/${total}] builtin:${name}`;
    const start = performance.now();
    // StarlingMonkey matches regular expressions four times as fast. QuickJS is an eighth of the size.
    const { compiled } = await build(
      packagePath('handlers', name, 'index.ts'),
      packagePath('dist', 'plugins', `${name}.wasm`),
      {
        engine: name === 'web' ? 'starlingmonkey' : 'quickjs',
        onCompile: () => console.error(`${step}: compiling...`),
      },
    );
    shipped.push(...(await shipPlugin(name)));
    console.error(
      `${step}: ${compiled ? `built in ${((performance.now() - start) / 1000).toFixed(1)} s` : 'up to date'}`,
    );
  }
}

await Promise.all([buildWaiting(), buildWaiting()]).catch((error) => {
  console.error(messageOf(error));
  process.exit(1);
});
removeAllBut(shipped);
