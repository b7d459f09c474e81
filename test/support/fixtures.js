import { build } from '../../dist/host/build/build.js';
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

/** The set-up of the slow tests, which alone use these. */
export default () =>
  compileFixtures(ENGINES.flatMap((engine) => ['unruly', 'reach', 'imports'].map((name) => [name, engine])));
