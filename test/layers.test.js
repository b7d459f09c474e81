import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { folder, here, run } from './support/index.js';

const check = (files) =>
  run(process.execPath, [
    here('dist/scripts/check-layers.js'),
    folder({ 'docs/reference/architecture.md': readFileSync(here('docs/reference/architecture.md')), ...files })(),
  ]);

test.each([
  ['host/judge/a.ts', "import type { A } from '../doors/a.js';", 'host/judge/ may not import host/doors/'],
  ['host/engine/a.ts', "await import('../host.js');", 'host/engine/ may not import host/'],
  ['host/cli/a.ts', "export { a } from '../../guest/a.js';", 'host/cli/ may not import guest/'],
  ['handlers/web/a.ts', "import '../../common/a.js';", 'handlers/ may not import common/'],
  ['common/a.ts', "import '../host/base/a.js';", 'common/ may not import host/base/'],
  ['host/new/a.ts', '', 'host/new/ has no row'],
])('%s is refused for %j', async (file, text, message) => {
  expect(await check({ [file]: text })).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});

test('an import from a layer above passes', async () => {
  const text = "import '../judge/a.js'; import '../../common/a.js'; import './b.js';";
  expect(await check({ 'host/doors/a.ts': text })).toMatchObject({ status: 0, stderr: '' });
});
