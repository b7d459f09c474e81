import { readdirSync, readFileSync } from 'node:fs';
import { componentWit, parse } from '@bytecodealliance/jco-transpile/wasm-tools';
import { expect, test } from 'vitest';
import { contractText } from '../../host/translate/contract.js';
import { ENGINES, fixture, folder, here, hostOf, run } from '../support/index.js';
import { watComponent, watFile } from '../support/wat.js';

test('the generated types are those of the WIT package', async () => {
  const path = folder();
  await run(process.execPath, [here('dist/scripts/wit-types.js'), path()], { cwd: here('') });
  const contents = (root) => readdirSync(root).map((name) => [name, readFileSync(`${root}/${name}`, 'utf8')]);
  expect(contents(here('wit/generated'))).toEqual(contents(path()));
});

test.each(ENGINES)('a %s component imports nothing but the contract', async (engine) => {
  const imports = (await componentWit(readFileSync(fixture('unruly', engine)))).match(/import \S+/g);
  expect(imports.filter((line) => !line.startsWith('import credence:plugin/'))).toEqual([]);
});

test('a plugin written in WAT votes', async () => {
  const host = await hostOf({ plugin: [{ ref: 'w', path: await watFile() }] });
  expect(await host.evaluate({ url: '/wat' })).toMatchObject({ outcome: 'restricted', tags: ['wat'], score: 0.95 });
  expect(await host.evaluate({ url: '/other' })).toMatchObject({ outcome: 'accepted', tags: [] });
});

test.each([
  ['text', async () => 'hello', /not a Wasm component/],
  ['an empty file', async () => '', /not a Wasm component/],
  ['a core module', () => parse('(module)'), /a core Wasm module/],
  ['a truncated component', async () => (await watComponent()).subarray(0, 900), /truncated/],
  ['a component with no exports', () => parse('(component)'), /does not match the contract/],
  [
    'other types under the same names',
    () => watComponent({ wit: contractText().replace('tags: list<string>', 'tags: list<list<u8>>') }),
    /does not match the contract/,
  ],
  [
    'an import from outside the contract',
    () =>
      watComponent({
        wit: contractText().replace('world plugin {', 'world plugin { import files: func();'),
        imports: '(import "$root" "files" (func))',
      }),
    /does not match the contract.*files/,
  ],
  ['asynchronous built-ins', () => parse('(component (core func (canon waitable-set.new)))'), /asynchronous/],
  [
    'a name that could break out of generated code',
    () => watComponent({ module: `(func (export "a'];b"))` }),
    /export name/,
  ],
])('%s is refused with the cause', async (_, make, message) => {
  const path = folder({ 'p.wasm': await make() })('p.wasm');
  await expect(hostOf({ plugin: [{ ref: 'p', path }] })).rejects.toMatchObject({
    code: 'BAD_PLUGIN',
    message: expect.stringMatching(message),
  });
});
