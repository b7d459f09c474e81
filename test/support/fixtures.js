import { hash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { build } from '../../dist/host/build/build.js';
import { writeAtomically } from '../../dist/host/system/files.js';
import { ENGINES, fixture, here } from './files.js';

/** Compiles those of these fixtures that are out of date, two at a time. */
export async function compileFixtures(waiting) {
  const work = async () => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const [name, engine] = next;
      const onCompile = () => console.error(`compiling the fixture ${name} with ${engine}, once for all tests...`);
      await build(here(`test/fixtures/${name}.ts`), fixture(name, engine), { engine, onCompile });
    }
  };
  await Promise.all([work(), work()]);
}

/** The component that `make` writes for these inputs with another compiler than ours. Later runs reuse it. */
export async function compiledOnce(inputs, make) {
  const { devDependencies } = JSON.parse(readFileSync(here('package.json')));
  const path = here(`.cache/fixtures/${hash('sha256', JSON.stringify([inputs, devDependencies]))}.wasm`);
  if (!existsSync(path)) await writeAtomically(path, readFileSync(await make()));
  return path;
}

/** The set-up of the slow tests, which alone use these. */
export default () =>
  compileFixtures(ENGINES.flatMap((engine) => ['unruly', 'reach', 'imports'].map((name) => [name, engine])));
