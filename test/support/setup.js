import { build } from '../../dist/host/build/build.js';
import { ENGINES, fixture, here } from './files.js';
import { gatherMissing } from './missing.js';

const WANTED = [
  ...ENGINES.flatMap((engine) => [
    ['unruly', engine],
    ['reach', engine],
    ['imports', engine],
  ]),
  ['puppet', 'quickjs'],
];

/** Compiles the fixtures that are out of date, two at a time. What it returns runs after the last test. */
export default async function setup({ vitest }) {
  const isQuick = vitest.projects.every(({ name }) => name === 'quick');
  if (isQuick) process.env.CREDENCE_TEST_QUICK = '1';
  const waiting = WANTED.filter(([name]) => name === 'puppet' || !isQuick);
  const work = async () => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const [name, engine] = next;
      const onCompile = () => console.error(`compiling the fixture ${name} with ${engine}...`);
      await build(here(`test/fixtures/${name}.ts`), fixture(name, engine), { engine, onCompile });
    }
  };
  await Promise.all([work(), work()]);
  return gatherMissing();
}
