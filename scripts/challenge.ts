import { hash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { packagePath } from '../host/system/paths.js';

/** Bundles the challenge page's script as a module that exports its text. */
export async function writeChallenge(): Promise<void> {
  const { outputFiles } = await build({
    entryPoints: [packagePath('host', 'doors', 'answers', 'solver.ts')],
    bundle: true,
    minify: true,
    format: 'iife',
    target: 'es2020',
    write: false,
  });
  // It must be one line, since HAProxy cannot send a line break, and the hash would no longer fit.
  const text = outputFiles[0]?.text.trim() ?? '';
  const values = { text, hash: hash('sha256', text, 'base64') };
  const lines = Object.entries(values).map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};\n`);
  writeFileSync(packagePath('dist', 'host', 'solver-text.js'), lines.join(''));
}
