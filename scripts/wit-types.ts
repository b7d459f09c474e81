// Writes wit/generated from the contract. A test fails when the two differ.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { generateHostTypes } from '@bytecodealliance/jco-transpile';

const [target = 'wit/generated'] = process.argv.slice(2);
const files = await generateHostTypes('wit', { worldName: 'plugin' });
rmSync(target, { recursive: true, force: true });
mkdirSync(target, { recursive: true });
// The files are put in one folder, so none imports from another.
for (const [name, content] of Object.entries(files))
  writeFileSync(join(target, basename(name)), Buffer.from(content).toString().replaceAll("import('../", "import('./"));
